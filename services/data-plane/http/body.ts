import type { IncomingMessage } from "node:http";
import { CUT_SHORT, overLimit, unlessRefused } from "../../core/refusal.ts";
import type { RequestHeaders } from "../../core/request/headers.ts";
import type { Share } from "../../runtime/capacity.ts";
import { BODY_TIMEOUT_MS, collectBody, TOO_SLOW } from "../../runtime/listening/body.ts";
import type { BodySource } from "../pipeline/call.ts";

class HttpBody implements BodySource {
  constructor(
    private readonly incoming: IncomingMessage,
    private readonly declaredBytes: number,
    private readonly share: Share,
  ) {}

  async whole(limitBytes: number): Promise<Buffer> {
    const { incoming, declaredBytes, share } = this;
    if (declaredBytes > limitBytes) throw overLimit(limitBytes);
    // Most bodies come in the same packet as their headers, and are there a moment later with no timer or listener.
    await Promise.resolve();
    if (incoming.readableLength !== declaredBytes)
      return collectBody(incoming, limitBytes, (bytes) => share.hold(bytes));
    unlessRefused(share.hold(declaredBytes));
    return incoming.read();
  }

  /** The request is left open at an early end, so that a refusal can still be written. */
  async *chunks(): AsyncGenerator<Buffer> {
    const chunks: AsyncIterator<Buffer> = this.incoming.iterator({ destroyOnReturn: false });
    for (;;) {
      let timer: NodeJS.Timeout | undefined;
      const next = await new Promise<IteratorResult<Buffer>>((resolve, reject) => {
        timer = setTimeout(reject, BODY_TIMEOUT_MS, TOO_SLOW);
        chunks.next().then(resolve, () => reject(CUT_SHORT));
      }).finally(() => clearTimeout(timer));
      if (next.done) return;
      yield next.value;
    }
  }
}

/** Nothing, if the headers announce no body. */
export function bodyOf(incoming: IncomingMessage, headers: RequestHeaders, share: Share): BodySource | undefined {
  const declaredBytes = Number(headers.contentLength);
  return headers.transferEncoding !== undefined || declaredBytes > 0
    ? new HttpBody(incoming, declaredBytes, share)
    : undefined;
}
