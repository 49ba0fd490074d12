import type { IncomingMessage, ServerResponse } from "node:http";
import type { Credential } from "../core/credential/credential.ts";
import type { Gate } from "../core/gate.ts";
import type { ReadObject } from "../core/ownership/ownership.ts";
import type { Decision } from "../core/policy/decide.ts";
import type { Refusal } from "../core/refusal.ts";
import type { StripeRequest } from "../core/request/request.ts";
import { type Capacity, Share } from "../runtime/capacity.ts";
import type { UsageRecorder } from "../runtime/recording/usage-recorder.ts";
import type { ServiceContext } from "../runtime/service.ts";
import type { Flow, Upstream } from "../runtime/stripe/upstream.ts";
import type { Reservation } from "../store/store.ts";

/** What all requests share. */
export interface Plane extends ServiceContext {
  gate: Gate;
  feed: { readonly fresh: boolean };
  upstream: Upstream;
  capacity: Capacity;
  usage: UsageRecorder;
}

/** One request on its way through the pipeline. Each stage adds what it has learnt. */
export class Exchange {
  readonly startedAtMs = performance.now();
  readonly share: Share;
  clientAddress: string | undefined = undefined;
  credential: Credential | undefined = undefined;
  request: StripeRequest | undefined = undefined;
  decision: Decision | undefined = undefined;
  reservation: Reservation | undefined = undefined;
  lookUp: ReadObject | undefined = undefined;
  /** The call to Stripe that is under way. */
  flow: Flow | undefined = undefined;
  /** Some of the request has been written to Stripe. */
  sent = false;
  upstreamMs = 0;
  /** Of Stripe's answer; 0 until it has begun, or if it was not Stripe's. */
  upstreamStatus = 0;
  requestId: string | undefined = undefined;
  refusal: Refusal | undefined = undefined;
  /** The client has its answer, or has left. */
  closed = false;
  #handled = false;

  constructor(
    readonly plane: Plane,
    readonly incoming: IncomingMessage,
    readonly response: ServerResponse,
  ) {
    this.share = new Share(plane.capacity);
    const onClose = (): void => {
      if (this.closed) return;
      this.closed = true;
      if (this.#handled) this.share.release();
      else this.flow?.abort(new Error("the client left"));
    };
    response.on("close", onClose);
    if (response.socket) return;
    // A pipelined request's answer waits its turn, and is not told if the connection closes meanwhile.
    const { socket } = incoming;
    socket.setMaxListeners(0).on("close", onClose);
    response.once("socket", () => socket.off("close", onClose));
  }

  get isOAuth(): boolean {
    return (this.incoming.url as string).startsWith("/oauth/");
  }

  /** Buffers count until the client has read its answer. */
  finish(): void {
    this.#handled = true;
    if (this.closed) this.share.release();
  }
}
