// Every front sends its calls through here. Each stage takes the value before it and returns the next, or ends the
// call by throwing a Refusal. Until `forward`, Stripe has seen nothing of the request.
import type { Plane } from "../plane.ts";
import { admit, verify } from "./authenticate.ts";
import type { Call } from "./call.ts";
import { filter, release } from "./filter.ts";
import { forward } from "./forward.ts";
import { identify } from "./identify.ts";
import { allow, judge } from "./judge.ts";
import { type Outcome, outcomeOf, type Reached, refusalOf } from "./outcome.ts";
import { prove } from "./prove.ts";
import { receive } from "./receive.ts";
import { record } from "./record.ts";
import { count, reserve, settle } from "./reserve.ts";

export async function handle(plane: Plane, call: Call): Promise<Outcome> {
  const startedAtMs = performance.now();
  let reached: Reached = { call };
  const reach = <Value extends Reached>(value: Value): Value => {
    reached = value;
    return value;
  };

  let ending: Outcome["ending"];
  try {
    const identified = reach(identify(call));
    const verified = reach(await verify(plane, identified));
    const admitted = admit(plane, verified);
    // A file is not worth reading if its head is refused.
    if (admitted.request.operation.upload) allow(reach(judge(admitted)));
    const received = await receive(plane, admitted);
    const allowed = allow(reach(judge(received)));
    // The rate limit goes first, so that it also bounds the look-ups; money goes last, when nothing else can refuse.
    const counted = await count(plane, allowed);
    const proved = await prove(plane, counted);
    const reserved = await reserve(plane, proved);
    const forwarded = reach(await forward(plane, reserved));
    const filtered = reach(await filter(forwarded));
    ending = await release(filtered);
  } catch (thrown) {
    ending = refusalOf(plane, reached, thrown);
  }

  if (reached.reservation) await settle(plane, reached.reservation, reached);
  call.caller.serve();
  const outcome = outcomeOf(reached, ending, performance.now() - startedAtMs);
  record(plane, outcome);
  return outcome;
}
