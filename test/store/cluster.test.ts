import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { RedisCluster } from "../../scripts/support/redis-cluster.ts";
import { generation } from "../../services/core/state/kinds/generation.ts";
import { parseMoved, parseNodes } from "../../services/store/redis/cluster.ts";
import { Connection } from "../../services/store/redis/connection.ts";
import { parseRedisUrl } from "../../services/store/redis/url.ts";
import { startLink } from "../support/link.ts";
import { ageEpoch, newPlace, openStore, ownRedis, redisClient, spentOn } from "../support/stores.ts";
import { charge, startRelaySystem, subscribe } from "../support/webhooks.ts";

let cluster: RedisCluster;
beforeAll(async () => {
  cluster = await RedisCluster.start({ withReplicas: true });
});
afterAll(() => cluster.close());

async function newSlot() {
  await cluster.settled();
  const { prefix } = newPlace();
  const key = `{${prefix}}:`;
  const [owner, other] = await cluster.shardsFor(key);
  return { key, owner, other, at: ({ url }) => ({ url, prefix }) };
}

const spend = ({ counters }, amount) => counters.reserve([{ key: "m", amount, limit: 100, windowMs: 0 }]);

function freeze({ process }) {
  process.kill("SIGSTOP");
  onTestFinished(() => void process.kill("SIGCONT"));
  return () => process.kill("SIGCONT");
}

test("any node leads to the keys, and a database number is refused", async () => {
  const { at, owner } = await newSlot();
  for (const node of cluster.nodes) await spend(await openStore(at(node)), 1);
  expect(await spentOn(await openStore(at(owner.master)), "m")).toBe(4);
  await expect(openStore(at({ url: `${owner.master.url}/1` }))).rejects.toThrow("only database 0");
});

test("while the slot moves, a write fails with the cause, and never lands on the target", async () => {
  const { at, key, owner, other } = await newSlot();
  const store = await openStore(at(other.replica));
  const seed = new URL(other.replica.url).host;
  await spend(store, 10);
  const keysOnTarget = () => other.master.call("KEYS", `${key}*`).then((keys) => keys.sort());
  await cluster.moveSlot(key, async () => {
    const moved = await keysOnTarget();
    for (const write of [spend(store, 1), store.feed.merge([generation("a", 1)])].map((each) => each.catch(String)))
      expect(await write).toContain(`${owner.master.port} (Cluster ${seed}): the cluster is moving our keys`);
    expect(await keysOnTarget()).toEqual(moved);
  });
  await spend(store, 20);
  expect(await spentOn(store, "m")).toBe(30);
});

test("a move that is undone, as `redis-cli --cluster fix` may do, gets no write until all keys are back", async () => {
  const { at, key, owner, other } = await newSlot();
  const [source, target] = [owner.master, other.master];
  const store = await openStore(at(source));
  await spend(store, 70);
  const slot = await source.call("CLUSTER", "KEYSLOT", key);
  await source.call("CONFIG", "RESETSTAT");
  await target.call("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id);
  await source.call("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id);
  await source.call("MIGRATE", "127.0.0.1", target.port, `${key}counter:m`, 0, 30_000);
  const refused = spend(store, 70).catch(String);
  await until("an ASK", async () => (await source.call("INFO", "errorstats")).includes("errorstat_ASK"));
  await source.call("CLUSTER", "SETSLOT", slot, "STABLE");
  expect(await refused).toContain("the cluster is moving our keys");
  await target.call("MIGRATE", "127.0.0.1", source.port, `${key}counter:m`, 0, 30_000);
  await target.call("CLUSTER", "SETSLOT", slot, "STABLE");
  expect(await until("the store", () => spend(store, 70))).toMatchObject({ used: 70 });
});

test("without INFO, a redirection at start is not taken for a failover, and a lack of CLUSTER is named", async () => {
  const { at, owner, other } = await newSlot();
  for (const node of cluster.nodes)
    await node.call("ACL", "SETUSER", "u", "on", ">pw", "~*", "&*", "+@all", "-info", "-cluster");
  const { epoch } = await (await openStore(at(owner.master))).feed.leases();
  const store = await openStore(at({ url: other.master.url.replace("//", "//u:pw@") }));
  expect(await store.feed.merge([generation("a", 1)])).toMatchObject({ epoch });
  await owner.master.call("ACL", "SETUSER", "u", "+info");
  expect(await store.warnings()).toContainEqual(expect.stringContaining("may not run CLUSTER NODES"));
});

test("after a move, changes wake the services, wait for the new master's replica, and events are relayed", async () => {
  const { at, key, owner, other } = await newSlot();
  const system = await startRelaySystem({ place: at(owner.master) });
  const receiver = await subscribe(system, ["charges:read"]);
  const [credential, second] = [await system.sign(["*:read"]), await system.sign(["*:read"])];
  await cluster.moveSlot(key);
  // Nothing has failed since, so this is the first that some connections hear of it.
  await system.credentials.revokeCredential({ id: second.id });
  await ageEpoch(at(other.master));
  await until("a subscriber", async () => (await other.master.call("PUBSUB", "NUMSUB", `${key}feed`))[1] === 1);

  const revoke = async () => (await system.credentials.revokeCredential({ id: credential.id })).propagation;
  const thaw = freeze(other.replica);
  expect((await revoke()).storeProblem).toContain("no Redis replica acknowledged");
  thaw();
  await until("a complete revocation", async () => (await revoke()).complete);
  await system.expectVerdicts(credential, [["GET /v1/balance", "credential_revoked"]]);
  await system.relayAll([charge()]);
  expect(receiver.events).toHaveLength(1);
});

test("a write that is redirected after a failover first puts back what the new master lacks", async () => {
  const { at, owner } = await newSlot();
  const store = await openStore(at(owner.master));
  await spend(store, 1);
  await store.feed.merge([generation("a", 1)]);
  expect(await store.feed.replicaProblem()).toBeUndefined();
  const { master, replica } = owner;
  await replica.call("CONFIG", "SET", "masterauth", "cuts it off");
  await master.call("CLIENT", "KILL", "TYPE", "replica");
  await spend(store, 70);
  await cluster.promote(owner);
  await replica.call("CONFIG", "SET", "masterauth", "");
  await cluster.settled();
  expect(await spend(store, 70)).toMatchObject({ used: 71 });
});

test("a node that has lost the rest of the cluster is left", async () => {
  const { at, owner } = await newSlot();
  const link = await startLink(owner.master.url);
  const store = await openStore(at(link));
  await spend(store, 70);
  link.target = (await ownRedis(["cluster-enabled yes", `cluster-port ${await reservePort()}`])).url;
  link.cut();
  link.down = false;
  expect(await until("another node", () => spend(store, 70))).toMatchObject({ used: 70 });
});

test("the new master is found when the node in --redis, which had the keys, goes silent", async () => {
  const { at, owner } = await newSlot();
  const logged = [];
  const store = await openStore(at(owner.master), (line) => logged.push(line));
  await spend(store, 70);
  freeze(owner.master);
  await cluster.promote(owner);
  expect(await until("the new master", () => spend(store, 70))).toMatchObject({ used: 70 });
  expect(logged).toContainEqual(expect.stringContaining(`following the keys to 127.0.0.1:${owner.master.port}`));
});

async function connectThroughLink() {
  const { url, prefix } = newPlace();
  const link = await startLink(url);
  const connection = new Connection(parseRedisUrl(link.url), prefix);
  onTestFinished(() => connection.close());
  await connection.open();
  async function move() {
    const { connects } = connection;
    connection.moveTo(connection.address);
    await until("the move", () => connection.connects > connects);
  }
  return { link, connection, move, key: prefix };
}

test("a command that got no answer is not sent again, even during a move", async () => {
  const { link, connection, move, key } = await connectThroughLink();
  const client = redisClient();
  link.loseAnswers();
  const answer = connection.run((redis) => redis.incr(key)).catch(() => "none");
  await until("the command", () => client.get(key));
  await move();
  expect([await answer, await client.get(key)]).toEqual(["none", "1"]);
});

test("a scan starts over on a new connection", async () => {
  const { connection, move } = await connectThroughLink();
  const cursors = [];
  for await (const cursor of connection.scan(async (at) => [{ 0: "7", 7: "9", 9: "0" }[at], at]))
    if (cursors.push(cursor) === 1) await move();
  expect(cursors).toEqual(["0", "0", "7", "9"]);
});

test("nodes are read in each form that a cluster gives", () => {
  const from = { host: "here", port: 1 };
  const moved = ["10.0.0.1:7000", "::1:7000", "[::1]:7000", "a.example:7000", ":7000", "?:7000", "a:0", "a/b:1"];
  expect(moved.map((text) => parseMoved(`MOVED 1 ${text}`, from)?.host)).toEqual([
    ...["10.0.0.1", "::1", "::1", "a.example", "here", "here"],
    ...[undefined, undefined],
  ]);
  const lines = ["a :1@2 myself,master", "b 10.0.0.2:2@3,b.example,shard-id=x slave", "c :0@0 noaddr", "d ::1:4@5, x"];
  expect(parseNodes(lines.join("\n"), from).map(({ host, port }) => `${host} ${port}`)).toEqual([
    "here 1",
    "10.0.0.2 2",
    "b.example 2",
    "::1 4",
  ]);
});
