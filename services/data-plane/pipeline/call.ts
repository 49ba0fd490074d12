// What a front gives the pipeline, and what it gets back. Nothing here knows a transport.
import type { Approval } from "../../core/approvals/approval.ts";
import type { Credential } from "../../core/credential/credential.ts";
import { overLimit, type Refusal, unlessRefused } from "../../core/refusal.ts";
import type { RequestHeaders } from "../../core/request/headers.ts";
import type { Share } from "../../runtime/capacity.ts";
import type { Controller } from "../../runtime/stripe/upstream.ts";

export interface Call {
  readonly method: string;
  /** The path and query, as Stripe is to get them. */
  readonly target: string;
  /** A refusal, if the front could not read them. */
  readonly headers: RequestHeaders | Refusal;
  /** Empty if there is none. */
  readonly credentialText: string;
  readonly clientAddress: string;
  readonly body: BodySource | undefined;
  /** Without one, every answer is collected whole. */
  readonly sink: AnswerSink | undefined;
  readonly caller: Caller;
  /** The front releases it, once the caller has taken the answer. */
  readonly share: Share;
  /** The front, for the audit log. Absent for the HTTP front. */
  readonly via?: "mcp";
  /** For a held request that a person has approved, in place of `credentialText`. */
  readonly approved?: { approval: Approval; credential: Credential; sendByMs: number };
}

/** Nothing is read until `whole` or `chunks` is called, once. Both fail with a Refusal. */
export interface BodySource {
  /** Both are true only of a body that can be read at once. */
  readonly hasArrived: boolean;
  arrivesWithin(waitMs: number): Promise<boolean>;
  whole(limitBytes: number): Promise<Buffer>;
  chunks(): AsyncIterable<Buffer>;
}

/** For a front that already has the whole body. Returns undefined if it is empty. */
export function bodyFrom(bytes: Buffer, share: Share): BodySource | undefined {
  const whole = async (limitBytes = bytes.length): Promise<Buffer> =>
    unlessRefused(bytes.length > limitBytes ? overLimit(limitBytes) : (share.hold(bytes.length) ?? bytes));
  async function* chunks(): AsyncGenerator<Buffer> {
    yield await whole();
  }
  return bytes.length === 0 ? undefined : { hasArrived: true, arrivesWithin: async () => true, whole, chunks };
}

/** Takes a large answer as it comes. */
export interface AnswerSink {
  begin(status: number, headers: string[]): void;
  /** If its reader is behind, resolves when that has caught up. */
  write(chunk: Buffer): Promise<void> | undefined;
}

export interface Answer {
  readonly status: number;
  /** Alternating names and values. */
  readonly headers: string[];
  /** If the sink was begun, only what it has not been given. */
  readonly body: Buffer;
}

/** Tracks whether the caller is still connected, and aborts its requests to Stripe if it leaves. */
export class Caller {
  state: "waiting" | "served" | "left" = "waiting";
  #controllers: Pick<Controller, "abort">[] = [];

  follow(controller: Pick<Controller, "abort">): void {
    this.#controllers.push(controller);
  }

  forget(controller: Controller): void {
    this.#controllers = this.#controllers.filter((each) => each !== controller);
  }

  leave(): void {
    if (this.state !== "waiting") return;
    this.state = "left";
    for (const controller of this.#controllers) controller.abort(new Error("the caller left"));
  }

  /** Look-ups in flight may finish, which keeps their connections open, but no new one starts. */
  serve(): void {
    if (this.state === "waiting") this.state = "served";
  }
}
