// Keeps the index of revoked records up with the feed. It is made from the feed, and not as each revocation is stored,
// so that it costs a revocation nothing and also holds what an older release or a backup revoked.
import type { Credential } from "../../core/credential/credential.ts";
import { entryId, type FeedEntry } from "../../core/state/entry.ts";
import { generationKind } from "../../core/state/kinds/generation.ts";
import { revocationKind } from "../../core/state/kinds/revocation.ts";
import { batches } from "../ports/batches.ts";
import { type CredentialRecord, TAGS } from "../ports/records.ts";
import { scanRecords } from "../ports/scan.ts";
import type { Store } from "../ports/store.ts";
import { DerivedIndex } from "./derived-index.ts";

const AT_ONCE = 200;

export class RevokedIndex extends DerivedIndex {
  constructor(
    private readonly store: Store,
    private readonly readCredential: (record: CredentialRecord) => Pick<Credential, "generation"> | undefined,
  ) {
    super();
  }

  protected async run(): Promise<void> {
    const { feed, records } = this.store;
    for (let from = await records.revokedUpTo(), more = true; more && !this.stopped; ) {
      const page = await feed.read(from);
      for (const batch of batches(page.entries, AT_ONCE)) await Promise.all(batch.map((entry) => this.#take(entry)));
      if (page.entries.length > 0) await records.setRevokedUpTo(page.position);
      [from, more] = [page.position, page.more];
    }
  }

  async #take(entry: FeedEntry): Promise<void> {
    const { key, version } = entry;
    const subject = entryId(entry);
    if (key[0] === generationKind.prefix)
      return this.#markAll(
        TAGS.tenant(subject),
        (record) => (this.readCredential(record)?.generation ?? version) < version,
      );
    if (key[0] !== revocationKind.prefix) return;
    const record = await this.store.records.get(subject);
    await Promise.all([record && this.store.records.markRevoked([record]), this.#markAll(TAGS.ancestor(subject))]);
  }

  async #markAll(tag: string, isRevoked: (record: CredentialRecord) => boolean = () => true): Promise<void> {
    for await (const records of scanRecords(this.store, tag))
      await this.store.records.markRevoked(records.filter(isRevoked));
  }
}
