import { createHash } from "node:crypto";
import http from "node:http";
import { pipeline } from "node:stream/promises";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { begin, MULTIPART, multipart, part, serve } from "../support/http.ts";
import { startCluster } from "../support/processes.ts";
import { startSystem } from "../support/system.ts";

const MIB = 1024 * 1024;
const LARGE = "x".repeat(MIB);

test("an upload arrives byte for byte, small or streamed", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign(["files:write"]);
  const bodies = ["hello\r\n--edgeless", LARGE].map((file) =>
    multipart(part("purpose", "dispute_evidence"), part("file", file)),
  );
  for (const body of bodies) expect((await call(credential, "POST /v1/files", MULTIPART, body)).status).toBe(200);
  expect(stripe.seen.map(({ body }) => body)).toEqual(bodies);
});

test("a field after the file is judged, and Stripe never gets the whole request", async () => {
  const { sign, verdict, proxy, stripe } = await startSystem();
  const credential = await sign(["files:write"]);
  const link = part("file_link_data[create]", "true");
  expect(await verdict(credential, "POST /v1/files", MULTIPART, multipart(link, part("file", LARGE)))).toBe(
    "needs file_links:write",
  );
  expect(stripe.begun).toBe(0);
  expect(await verdict(credential, "POST /v1/files", MULTIPART, multipart(part("file", LARGE), link))).toBe(
    "needs file_links:write",
  );
  expect(
    await verdict(credential, "POST /v1/files", MULTIPART, `${multipart(part("file", LARGE))}${multipart(link)}`),
  ).toBe("request_malformed");

  const begun = stripe.begun;
  const { outgoing, reply } = begin(proxy.url, credential.text, "POST /v1/files", MULTIPART);
  outgoing.write(part("file", LARGE));
  await until("the upload to reach Stripe", () => stripe.begun > begun);
  outgoing.end(multipart("", link));
  expect((await reply).reason).toBe("grant_missing");
  expect(stripe.seen).toEqual([]);
});

test("256 MiB go up and come down under a 128 MB heap, and more is refused", async () => {
  const received = [];
  const files = await serve(
    http.createServer(async (request, response) => {
      if (request.method === "GET") return pipeline(Array(256).fill(LARGE), response);
      const hash = createHash("md5");
      await pipeline(request, hash).then(
        () => response.end(String(received.push(hash.digest("hex")))),
        () => {},
      );
    }),
  );
  const { sign, proxies } = await startCluster({
    inProcess: ["control-plane"],
    flags: ["--files-uri", files],
    env: { NODE_OPTIONS: "--max-old-space-size=128" },
  });
  const { text } = await sign(["files:*"]);
  const chunksOf = (mebibytes) => [part("file"), ...Array(mebibytes).fill(LARGE), multipart("")];
  const upload = (chunks) => {
    const { outgoing, reply } = begin(proxies[0].url, text, "POST /v1/files", MULTIPART);
    pipeline(chunks, outgoing).catch(() => {});
    return reply;
  };

  expect((await upload(chunksOf(256))).status).toBe(200);
  expect((await upload(chunksOf(257))).reason).toBe("request_too_large");
  expect(received).toEqual([
    chunksOf(256)
      .reduce((hash, chunk) => hash.update(chunk), createHash("md5"))
      .digest("hex"),
  ]);

  let size = 0;
  for await (const chunk of (
    await fetch(`${proxies[0].url}/v1/files/file_1/contents`, { headers: { authorization: `Bearer ${text}` } })
  ).body)
    size += chunk.length;
  expect(size).toBe(256 * MIB);
});
