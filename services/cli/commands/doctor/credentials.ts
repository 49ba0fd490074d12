import type { MessageInitShape } from "@bufbuild/protobuf";
import { durationFromMs } from "@bufbuild/protobuf/wkt";
import type { Clients, PolicySchema } from "../../../client/client.ts";
import { MINUTE_MS } from "../../../core/time.ts";
import { type Finding, problem } from "../../../core/words/checks.ts";
import { durationInWords, listWithMore } from "../../../core/words/numbers.ts";

const NAME = "stripe-proxy doctor";
const TTL_MS = 5 * MINUTE_MS;

export interface Signed {
  id: string;
  text: string;
}

/** Signs credentials for one tenant, and remembers them until they are revoked. None has a role, whose usage it would add to. */
export class OwnCredentials {
  readonly #live = new Set<string>();

  constructor(
    private readonly client: Clients["credentials"],
    private readonly tenant: string,
  ) {}

  async sign(policy: MessageInitShape<typeof PolicySchema>): Promise<Signed> {
    const request = { name: NAME, tenant: this.tenant, policy, ttl: durationFromMs(TTL_MS) };
    const { credential, info } = await this.client.signCredential(request);
    const id = info?.id as string;
    this.#live.add(id);
    return { id, text: credential };
  }

  async revoke(id: string): ReturnType<Clients["credentials"]["revokeCredential"]> {
    const revoked = await this.client.revokeCredential({ id, reason: `${NAME} has finished with it` });
    this.#live.delete(id);
    return revoked;
  }

  /** Returns a problem if any is left. */
  async revokeAll(): Promise<Finding | undefined> {
    await Promise.allSettled([...this.#live].map((id) => this.revoke(id)));
    if (this.#live.size === 0) return undefined;
    return problem(
      `Could not revoke ${listWithMore([...this.#live])}. Run \`stripe-proxy revoke\` for each, or wait ${durationInWords(TTL_MS)} for them to expire.`,
    );
  }
}
