// A search by name among 100,000 credentials, with all the calls that the console makes for its first page.
import { randomBytes } from "node:crypto";
import { create } from "@bufbuild/protobuf";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { createClients } from "../../services/client/client.ts";
import { toRecord } from "../../services/control-plane/credentials/records.ts";
import type { Credential } from "../../services/core/credential/credential.ts";
import { ID_BYTES } from "../../services/core/credential/id.ts";
import { encodePayload, PayloadReader } from "../../services/core/credential/payload.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { openEmbeddedStore } from "../../services/store/embedded/embedded-store.ts";
import { batches } from "../../services/store/ports/batches.ts";
import type { CredentialRecord, RecordStore } from "../../services/store/ports/records.ts";
import { inTurn, type Rows, spread, upTo } from "./figures.ts";
import { READER } from "./load.ts";
import { ADMIN_TOKEN, keyring, type Rig } from "./rig.ts";

const CREDENTIALS = 100_000;
const FILL_BATCH = 2000;
const PAGE_SIZE = 25;

/** As release 2 stored them, with nothing that this release adds. */
function makeRecords(): CredentialRecord[] {
  const [reader, policy, startMs] = [new PayloadReader(), create(PolicySchema, READER), Date.now() - DAY_MS];
  return Array.from({ length: CREDENTIALS }, (_, n) => {
    const payload = encodePayload({
      idBytes: randomBytes(ID_BYTES),
      tenant: "default",
      generation: 0,
      issueTimeMs: startMs + n,
      expireTimeMs: startMs + 90 * DAY_MS,
      ancestors: [],
      policy,
    });
    const envelope = { mode: "test", payload, signer: keyring.signer } as const;
    const name = n === 0 ? "The oldest one" : `Checkout for shop ${n}`;
    const { idNamesSigner: _new, ...record } = toRecord(
      reader.read(payload, "test") as Credential,
      name,
      "admin",
      envelope,
    );
    return record;
  });
}

async function fill(store: RecordStore, records: readonly CredentialRecord[]): Promise<void> {
  for (const batch of batches(records, FILL_BATCH)) await Promise.all(batch.map((record) => store.put(record)));
}

async function searches(url: string, store: string, rounds: number): Promise<Rows> {
  const { credentials } = createClients({ url, token: ADMIN_TOKEN });
  async function searchMs(search: string, wanted: number): Promise<number> {
    const startedAtMs = performance.now();
    let [found, pageToken] = [0, ""];
    do {
      const page = await credentials.listCredentials({ search, pageSize: PAGE_SIZE - found, pageToken });
      [found, pageToken] = [found + page.credentials.length, page.nextPageToken];
    } while (pageToken && found < PAGE_SIZE);
    if (found !== wanted) throw new Error(`A search found ${found} credentials, and not ${wanted}.`);
    return performance.now() - startedAtMs;
  }
  async function timed(search: string, wanted: number): Promise<string> {
    const millis = await inTurn(upTo(rounds), () => searchMs(search, wanted));
    return spread(millis, "ms");
  }
  const firstMs = await searchMs("nobody", 0);
  return [
    [`A search by name among 100,000 credentials on ${store}, which finds none`, await timed("nobody", 0), "500 ms"],
    ["One that finds only the oldest", await timed("OLDEST", 1), "500 ms"],
    ["One that nearly all match", await timed("checkout", PAGE_SIZE), "500 ms"],
    ["One in the moment that the control plane starts, and reads the names", `${firstMs.toFixed(0)} ms`],
  ];
}

export async function nameSearch(rig: Rig): Promise<Rows> {
  const records = makeRecords();
  await fill((await rig.store("names")).records, records);
  const onRedis = await searches((await rig.service("control-plane", "names")).url, "Redis", rig.rounds);

  const folder = rig.dataDir();
  const embedded = await openEmbeddedStore(folder);
  await fill(embedded.records, records);
  await embedded.close();
  const serve = await rig.service("serve", "", { flags: ["--data-dir", folder] });
  return [
    ...onRedis,
    ...(await searches(await serve.child.serviceUrl("control-plane"), "the embedded store", rig.rounds)),
  ];
}
