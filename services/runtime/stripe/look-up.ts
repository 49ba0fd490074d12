import type { Admission } from "../../core/access/gate.ts";
import { OWN_ACCOUNT_PATH } from "../../core/catalog/accounts.ts";
import { lookUpVersion } from "../../core/catalog/look-up-versions.ts";
import { permissionsIn } from "../../core/catalog/permissions.ts";
import { LIMITS } from "../../core/limits.ts";
import { Facts, lastingFactsIn, type Scope } from "../../core/objects/facts.ts";
import { type Reference, type StripeObject, valueAt } from "../../core/objects/object.ts";
import { Refusal, tryAgainShortly } from "../../core/refusal.ts";
import { withoutRepeats } from "../recording/repeats.ts";
import type { ServiceContext } from "../service.ts";
import { ObjectLookup } from "./object-lookup.ts";
import { type Controller, type Upstream, UpstreamFault } from "./upstream.ts";

export const KEY_REJECTED = new Refusal(
  "upstream_key_rejected",
  "Stripe rejected the proxy's own key, not your credential. Ask the proxy's operator to replace it.",
);
const KEY_TOO_NARROW = new Refusal(
  "upstream_key_rejected",
  "The proxy's own Stripe key lacks permission to read an object that this request must be checked against. The proxy's log names the permission to add.",
);
const THROTTLED = tryAgainShortly(
  "rate_limited",
  "Stripe's rate limit refused a read that the proxy needs to check this request.",
);

export type ActingAs = Pick<Scope, "account" | "context">;

/** Called just before each look-up is written, and when it ends. `onSend` may throw, and then nothing is sent. */
export interface Watcher {
  onSend(controller: Controller): void;
  onEnd?(controller: Controller): void;
}

export const actingAsHeaders = ({ account, context }: ActingAs): string[] => [
  ...(account === undefined ? [] : ["stripe-account", account]),
  ...(context === undefined ? [] : ["stripe-context", context]),
];

/** The reads that a service makes for its own checks, and its cache of their results. */
export class LookUps {
  readonly #facts = new Facts();
  readonly #warn: (line: string) => void;

  constructor(
    private readonly upstream: Upstream,
    private readonly context: Pick<ServiceContext, "log" | "clock" | "metrics">,
  ) {
    this.#warn = withoutRepeats(context.log, context.clock);
  }

  /** It leaves no trace, in the cache or in the metrics. */
  remembered(scope: Scope, reference: Reference): StripeObject | undefined {
    return this.#facts.peek(scope, reference);
  }

  /** For one request or event. */
  objectsFor(admission: Admission, actingAs: ActingAs, watcher: Watcher): ObjectLookup {
    const { tenant, mode } = admission.credential;
    const scope: Scope = { tenant, mode, ...actingAs };
    return new ObjectLookup({
      read: (path) => this.#read(admission.stripeKey, scope, path, watcher),
      recall: (reference) => this.#facts.get(scope, reference),
      learn: (facts) => this.#facts.learn(scope, facts),
      onRecalled: () => this.context.metrics?.lookUpHits.inc(),
    });
  }

  /** The id of the account that the key belongs to. */
  async ownAccountId({ credential: { tenant, mode }, stripeKey }: Admission, watcher: Watcher): Promise<string> {
    const scope: Scope = { tenant, mode, account: undefined, context: undefined };
    const account = await this.#read(stripeKey, scope, OWN_ACCOUNT_PATH, watcher);
    if (!account) throw new UpstreamFault("it did not say which account the key belongs to");
    return String(account.id);
  }

  async #read(stripeKey: string, scope: Scope, path: string, watcher: Watcher): Promise<StripeObject | undefined> {
    const headers = [
      ...["authorization", `Bearer ${stripeKey}`, "user-agent", "stripe-proxy", "stripe-version", lookUpVersion(path)],
      ...actingAsHeaders(scope),
    ];
    const { status, text } = await this.#get(path, headers, watcher);
    if (status === 401) throw KEY_REJECTED;
    if (status === 429) throw THROTTLED;
    if (![200, 400, 403, 404].includes(status)) throw new UpstreamFault(`a look-up got status ${status}`);
    const value = parse(text);
    // The caller chose the account, so one that the key cannot reach is not the key's fault.
    if (status === 403 && valueAt(value, ["error", "code"]) !== "account_invalid") {
      this.#logDenial(scope.tenant, path, String(valueAt(value, ["error", "message"])));
      throw KEY_TOO_NARROW;
    }
    if (status !== 200) return undefined;
    this.#facts.learn(scope, lastingFactsIn(value));
    return value;
  }

  async #get(path: string, headers: string[], watcher: Watcher): Promise<{ status: number; text: string }> {
    const chunks: Buffer[] = [];
    const controllers: Controller[] = [];
    let size = 0;
    let status = 0;
    try {
      await this.upstream.send(
        "api",
        { method: "GET", path, headers },
        {
          beforeSend: (controller) => {
            watcher.onSend(controller);
            controllers.push(controller);
            this.context.metrics?.lookUps.inc();
          },
          onHead(code) {
            status = code;
          },
          onData(chunk) {
            size += chunk.length;
            if (size > LIMITS.filteredResponseBytes) throw new UpstreamFault("an object was too large to check");
            chunks.push(chunk);
          },
        },
      );
    } finally {
      for (const controller of controllers) watcher.onEnd?.(controller);
    }
    return { status, text: Buffer.concat(chunks).toString() };
  }

  /** Only the permissions are taken from Stripe's message, which also quotes the key. */
  #logDenial(tenant: string, path: string, message: string): void {
    const permissions = permissionsIn(message).join(", ");
    const collection = path.replace(/\?.*|(?<!^\/v\d)\/[^/]*$/, "").replace(/\/cus_\w+/, "/{}");
    this.#warn(
      `the Stripe key of the tenant '${tenant}' may not read ${collection}, which a check needs. Give it ${permissions ? `the permission ${permissions}` : "read permission there"}.`,
    );
  }
}

function parse(text: string): StripeObject {
  try {
    return JSON.parse(text);
  } catch {
    throw new UpstreamFault("a look-up got an answer that is not JSON");
  }
}
