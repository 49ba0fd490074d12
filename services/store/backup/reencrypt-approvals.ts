// Moves approvals to the first key, so that they outlive the older key that signed their credentials. Each one is
// replaced together with its contents in one compare-and-set, so services can keep deciding and sending meanwhile.
import type { Gate } from "../../core/access/gate.ts";
import { isDecrypted } from "../../core/approvals/approval.ts";
import { idIn } from "../../core/credential/id.ts";
import { decodeApproval, decryptPart, encodeApproval, encryptPart } from "../approvals/codec.ts";
import { type ApprovalStore, type Contents, scanOrders } from "../ports/approvals.ts";

type Keys = Pick<Gate, "keyring" | "verifier">;

const MAX_TRIES = 10;

/** Returns false if it is on the first key already, or if no key decrypts it. */
async function reencryptApproval(store: ApprovalStore, keys: Keys, id: string): Promise<boolean> {
  const { keyring } = keys;
  const signer = keyring.signer.fingerprint;
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const record = await store.get(id);
    const approval = record && decodeApproval(keys, id, record);
    if (!approval || !isDecrypted(approval) || approval.signer === signer) return false;
    const moved = { ...approval, signer, version: approval.version + 1 };
    const contents: Contents = {};
    for (const part of ["request", "answer"] as const) {
      const sealed = await store.content(id, part);
      const text = sealed && decryptPart(keyring, approval, part, sealed);
      if (text) contents[part] = encryptPart(keyring, moved, part, text);
    }
    if (await store.replace(encodeApproval(keyring, moved), contents)) return true;
  }
  throw new Error(`the approval ${id} could not be replaced in the store, and still needs an older secret.`);
}

/** Returns how many were moved. Ended ones are included, since programs may still poll for their results. */
export async function reencryptApprovals(store: ApprovalStore, keys: Keys): Promise<number> {
  let count = 0;
  for await (const orders of scanOrders(store, "all")) {
    const moved = await Promise.all(orders.map((order) => reencryptApproval(store, keys, idIn(order))));
    count += moved.filter(Boolean).length;
  }
  return count;
}
