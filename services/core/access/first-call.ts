// A request with which a person can try a new credential.
import { operationBit } from "../catalog/mask.ts";
import { OPERATIONS, type Operation } from "../catalog/operations.ts";
import { explain } from "./explain.ts";
import type { Admission } from "./gate.ts";

export interface FirstCall {
  method: string;
  /** It has `ID` wherever the reader must put an object's id. */
  path: string;
  headers: Record<string, string>;
}

const FAMILIAR = ["customers:list", "charges:list", "payment_intents:list", "balance:retrieve", "refunds:list"];
const MAX_TRIES = 200;
/** A date that every route under /v2 accepts is not known, and many lists below a namespace need a parameter. */
const isPlain = ({ path }: Operation): boolean => /^\/v1\/\w+(\/\{\})?$/.test(path);

/** Lower is better: a read before a write, and one that needs no id before one that does. */
function rank(operation: Operation): number {
  const { access, path, name, route } = operation;
  const drawbacks = [
    route.startsWith("DELETE"),
    access === "write",
    path.includes("{}"),
    !isPlain(operation),
    !FAMILIAR.includes(name),
  ];
  return drawbacks.reduce((sum, has) => sum * 2 + Number(has), 0);
}

/** Undefined if the proxy would refuse every call that has no parameters. */
export function findFirstCall(admission: Admission, nowMs: number): FirstCall | undefined {
  const { customer, accounts } = admission.credential.terms.policy;
  const account = accounts.find((each) => each.startsWith("acct_")) ?? "acct_ID";
  const granted = OPERATIONS.filter((operation) => admission.mask.has(operationBit(operation)));
  for (const operation of granted.sort((a, b) => rank(a) - rank(b)).slice(0, MAX_TRIES)) {
    const [method = ""] = operation.route.split(" ");
    const own = customer ? operation.path.replace("/customers/{}", `/customers/${customer}`) : operation.path;
    const path = own.replaceAll("{}", "ID");
    for (const headers of [{}, { "Stripe-Account": account }] as FirstCall["headers"][])
      if (explain({ method, path, headers, body: "" }, admission, nowMs).verdict !== "refused")
        return { method, path, headers };
  }
  return undefined;
}
