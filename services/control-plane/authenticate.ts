import { createHash, timingSafeEqual } from "node:crypto";
import type { ConnectError } from "@connectrpc/connect";
import type { Admission } from "../core/access/gate.ts";
import { aliasesOf } from "../core/access/person.ts";
import { type Credential, getRootId } from "../core/credential/credential.ts";
import { addressCheck } from "../core/policy/restrictions/cidrs.ts";
import { Refusal } from "../core/refusal.ts";
import {
  hasExpired,
  hashToken,
  type Operator,
  type OperatorAccess,
  operatorId,
  TOKEN_PREFIX,
} from "../core/state/kinds/operator.ts";
import { type Method, requiredAccess, suffices } from "./access.ts";
import { isConsumed } from "./console/passes.ts";
import { isSessionToken, openSessionToken } from "./console/session-token.ts";
import type { Plane, RpcCall } from "./context.ts";
import { denied, unauthenticated } from "./inputs.ts";

const digest = (token: string): Buffer => createHash("sha256").update(token).digest();

/** Compares digests, so that neither a token's content nor its length shows in the time taken. */
export function adminCheck(adminTokens: readonly string[]): (token: string) => boolean {
  const digests = adminTokens.map(digest);
  return (token) => {
    const given = digest(token);
    return digests.filter((known) => timingSafeEqual(known, given)).length > 0;
  };
}

function admitDelegate({ gate, clock }: Plane, credential: Credential, address: string): Admission {
  const admission = gate.admit(credential, clock());
  if (admission instanceof Refusal) throw (admission.status === 403 ? denied : unauthenticated)(admission.message);
  const { policy } = admission.credential.terms;
  if (!policy.canDelegate) throw denied("The credential does not have `can_delegate`.");
  const refusal = addressCheck(policy)(address);
  if (refusal) throw denied(refusal.message);
  return admission;
}

async function asDelegate(plane: Plane, call: RpcCall, token: string, method: Method): Promise<void> {
  const credential = plane.gate.verifier.verify(token);
  if (credential instanceof Refusal)
    throw unauthenticated(
      plane.isAdminToken
        ? "Send `Authorization: Bearer` with the admin token, an operator's token or a delegating credential. `stripe-proxy admin-token` prints the first."
        : "The admin token is turned off here, by --no-admin-token. Use an operator's token, or the one that the console gives you after single sign-on. The command line reads it from STRIPE_PROXY_ADMIN_TOKEN.",
    );
  call.actor = credential.id;
  call.owner = getRootId(credential);
  await plane.feed.catchUp();
  call.delegate = admitDelegate(plane, credential, call.address);
  if (!requiredAccess(method).delegates) throw denied(`${method.name} needs the admin token, or an operator's.`);
}

/** Who a token stands for, and what it lets them do. */
interface Identity {
  operator: Operator;
  access: OperatorAccess;
  groups: readonly string[];
}

function byOwnToken({ gate, clock }: Plane, call: RpcCall): Identity {
  const operator = gate.state.operators.find(hashToken(call.token))[0]?.value;
  if (!operator) throw unauthenticated("No operator has this token. It is mistyped, or the operator was deleted.");
  const { name, access, expireTimeMs, groups = [] } = operator;
  call.actor = call.owner = name;
  if (hasExpired(operator, clock()))
    throw unauthenticated(`The token of the operator '${name}' expired at ${new Date(expireTimeMs).toISOString()}.`);
  return { operator, access, groups };
}

const sessionEnded = (): ConnectError =>
  unauthenticated("The session of this token has ended. Sign in to the console again for a new one.");

async function bySession(plane: Plane, call: RpcCall): Promise<Identity> {
  const session = openSessionToken(plane, call.token);
  if (!session) throw sessionEnded();
  call.actor = call.owner = session.name;
  if (await isConsumed(plane, session)) throw sessionEnded();
  const operator = plane.gate.state.operators.row(operatorId(session.name))?.value;
  const account = operator?.accounts?.find(({ subject }) => subject === session.subject);
  if (!account || operator?.createTimeMs !== session.createTimeMs) throw sessionEnded();
  // What the provider has said since can lower a session's access, and never raises it.
  const access = suffices(account.access, session.access) ? session.access : account.access;
  return { operator, access, groups: account.groups };
}

async function asOperator(plane: Plane, call: RpcCall, token: string, method: Method): Promise<void> {
  await plane.feed.catchUp();
  const { operator, access, groups } = isSessionToken(token) ? await bySession(plane, call) : byOwnToken(plane, call);
  const needed = requiredAccess(method).access;
  if (!suffices(access, needed))
    throw denied(`${method.name} needs ${needed} access, and '${call.actor}' has ${access}.`);
  call.access = access;
  call.person = {
    groups,
    // It goes through all operators, and few calls need it.
    get aliases() {
      return aliasesOf(operator, plane.gate.state.operators.values());
    },
  };
}

/** Says in `call` who calls, by a feed that was read after this began. Throws unless they may call this method. */
export async function authenticate(plane: Plane, call: RpcCall, method: Method): Promise<void> {
  const { token } = call;
  if (requiredAccess(method).open) return;
  if (plane.isAdminToken?.(token)) Object.assign(call, { actor: "admin", owner: "admin", access: "admin" });
  else await (token.startsWith(TOKEN_PREFIX) ? asOperator : asDelegate)(plane, call, token, method);
}
