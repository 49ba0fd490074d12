// What `run` tells the person who started it, since programs often swallow errors.
import type { IncomingMessage } from "node:http";
import { isUpstreamReason } from "../../../core/refusal.ts";
import { withoutClientSecret } from "../../../core/text.ts";
import { count } from "../../../core/words/numbers.ts";

export class Report {
  /** The requests that were held. */
  readonly approvalIds = new Set<string>();
  readonly #counts = { refused: 0, held: 0, failed: 0 };
  #calls = 0;
  #wasDistrusted = false;

  constructor(private readonly say: (message: string) => void) {}

  removed(names: readonly string[]): void {
    if (names.length > 0)
      this.say(
        `the program does not get ${names.join(", ")}, where a key or a secret was found. If it reads its Stripe key from there, give --key-env.`,
      );
  }

  call(): void {
    this.#calls++;
  }

  refusal({ method, url = "" }: IncomingMessage, reason: string, message: string, approvalId?: string): void {
    // After a failure on the way, Stripe may have acted, so that is not called a refusal.
    const outcome = reason === "approval_required" ? "held" : isUpstreamReason(reason) ? "failed" : "refused";
    this.#counts[outcome]++;
    if (outcome === "held" && approvalId) this.approvalIds.add(approvalId);
    this.say(`${outcome} ${method} ${withoutClientSecret(url.split("?")[0] as string)} (${reason}): ${message}`);
  }

  distrust(): void {
    if (!this.#wasDistrusted)
      this.say("a call to Stripe failed, because the program trusts only its own certificates. See docs/clients.md.");
    this.#wasDistrusted = true;
  }

  notRevoked(ids: readonly string[]): void {
    if (ids.length > 0)
      this.say(`${ids.join(" and ")} will be left to expire, because revoking would cancel what waits for approval.`);
  }

  end(): void {
    const outcomes = Object.entries(this.#counts).flatMap(([outcome, times]) =>
      times > 0 || outcome === "refused" ? `${times} ${outcome}` : [],
    );
    this.say(
      this.#calls === 0
        ? "no call to Stripe arrived. If the program made one, it did not go through the proxy: see docs/clients.md."
        : `${count(this.#calls, "call")} to Stripe, ${outcomes.join(", ")}.`,
    );
  }
}
