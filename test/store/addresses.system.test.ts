import { expect, test } from "vitest";
import { reservePort } from "../../scripts/support/ports.ts";
import { parseRedisUrl } from "../../services/store/redis/url.ts";
import { runBinary } from "../support/processes.ts";
import { certificate } from "../support/scratch.ts";
import { newPlace, openStore, ownRedis } from "../support/stores.ts";

const open = (url) => openStore(newPlace("redis", url));

test("URLs are read strictly", () => {
  for (const scheme of ["rediss", "valkeys"])
    expect(parseRedisUrl(`${scheme}://:pw@cache.example.com/2?family=6`).options).toMatchObject({
      host: "cache.example.com",
      port: 6379,
      db: 2,
      family: 6,
      password: "pw",
      tls: { servername: "cache.example.com" },
    });
  expect(parseRedisUrl("redis+sentinel://a,[::1]:1/main/1?sentinelPassword=s").options).toMatchObject({
    name: "main",
    db: 1,
    sentinelPassword: "s",
    sentinels: [
      { host: "a", port: 26379 },
      { host: "::1", port: 1 },
    ],
  });
  for (const url of [
    "localhost:6379",
    "http://a",
    "redis://a/x",
    "redis://a:70000",
    "redis://a?keyPrefix=x",
    "redis://a?family=5",
    "redis://a?sentinelPassword=s",
    "redis+sentinel://a",
    "redis://a,b",
  ])
    expect(() => parseRedisUrl(url), url).toThrow(/^--redis: /);
});

test("valkey://, ?family=0 and a + in Sentinel's password reach the store", async () => {
  const { port } = await ownRedis();
  const sentinel = await ownRedis([`sentinel monitor main 127.0.0.1 ${port} 1`, "requirepass a+b&c"]);
  const epochs = [];
  for (const url of [
    `valkey://127.0.0.1:${port}?family=0`,
    `redis+sentinel://127.0.0.1:${sentinel.port}/main?sentinelPassword=a+b%26c&family=4`,
  ])
    epochs.push((await (await openStore({ url, prefix: "same" })).feed.leases()).epoch);
  expect(epochs[0]).toBe(epochs[1]);

  await expect(open(`redis://:a+b&c@127.0.0.1:${sentinel.port}`)).rejects.toThrow("write redis+sentinel://");
  for (const rest of ["main?sentinelPassword=wrong", "other?sentinelPassword=a+b%26c"])
    await expect(open(`redis+sentinel://127.0.0.1:${sentinel.port}/${rest}`)).rejects.toThrow(
      "master's name and sentinelPassword",
    );
});

test("an outage is not taken for a lack of rights", async () => {
  const redis = await ownRedis();
  const store = await open(redis.url);
  await redis.stop();
  expect(await store.warnings()).toEqual([]);
});

test("a failure of TLS ends in one line that names the setting", async () => {
  const { cert, key } = certificate();
  const port = await reservePort();
  await ownRedis([`tls-port ${port}`, `tls-cert-file ${cert}`, `tls-key-file ${key}`, "tls-auth-clients no"]);
  for (const [url, env, words] of [
    [`rediss://127.0.0.1:${port}`, {}, "self-signed certificate.*NODE_EXTRA_CA_CERTS"],
    [`rediss+sentinel://127.0.0.1:${port}/main`, {}, "NODE_EXTRA_CA_CERTS"],
    [`redis://127.0.0.1:${port}`, {}, "write rediss://"],
    [`rediss://127.0.0.1:${port}`, { NODE_EXTRA_CA_CERTS: cert }, "there is no store"],
  ])
    expect(await runBinary(["backup", "--redis", url], { env })).toEqual({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(`^stripe-proxy: .*${words}.*\\n$`),
    });
});
