// authenticate → identify the operation → read parameters → decide → reserve → forward → filter → record.
// A stage ends the request by throwing a Refusal, and until `forward` Stripe has seen nothing of it.
import type { Admission } from "../core/gate.ts";
import { decide } from "../core/policy/decide.ts";
import type { Plan } from "../core/policy/restriction.ts";
import { unlessRefused } from "../core/refusal.ts";
import type { StripeRequest } from "../core/request/request.ts";
import { admit, authenticate, oauthCredential } from "./authenticate.ts";
import type { Exchange } from "./exchange.ts";
import { filter } from "./filter.ts";
import { type Body, forward } from "./forward.ts";
import { readHead } from "./identify.ts";
import { hasBody, readParameters } from "./read-parameters.ts";
import { record } from "./record.ts";
import { refuse } from "./refuse.ts";
import { needsReserving, reserve, settle } from "./reserve.ts";
import { openUpload } from "./upload.ts";

export async function handle(exchange: Exchange): Promise<void> {
  const { response, share } = exchange;
  try {
    const { credentialText, identified } = readHead(exchange);
    unlessRefused(share.refusal);
    // An OAuth call may have its credential in the body.
    let admission = credentialText === "" && exchange.isOAuth ? undefined : authenticate(exchange, credentialText);
    const request = unlessRefused(identified);

    let body: Body;
    if (hasBody(request)) {
      body = request.operation.upload
        ? await openUpload(exchange, request, () => judge(exchange, admit(exchange), request))
        : await readParameters(exchange, request);
      admission &&= admit(exchange);
    }
    unlessRefused(share.hold(request.parameters.weightBytes));
    if (!admission || request.operation.host === "connect")
      admission = authenticate(exchange, oauthCredential(credentialText, request));

    const plan = judge(exchange, admission, request);
    if (needsReserving(admission, plan)) await reserve(exchange, admission, request, plan);

    const answer = await forward(exchange, admission, request, plan, body);
    const filtered = answer && (await filter(exchange, admission, request, plan, answer));
    if (exchange.reservation) await settle(exchange);
    if (answer && filtered)
      response.writeHead(answer.status, [...answer.headers, "content-length", String(filtered.length)]).end(filtered);
  } catch (thrown) {
    if (exchange.reservation) await settle(exchange);
    refuse(exchange, thrown);
  }
  record(exchange);
  exchange.finish();
}

function judge(exchange: Exchange, admission: Admission, request: StripeRequest): Plan {
  exchange.decision = decide(admission, request);
  unlessRefused(exchange.decision.refusal);
  return exchange.decision.plan;
}
