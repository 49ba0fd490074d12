// Calls to the control plane, as what the caller did.

/** By the RPC's name. Reads are recorded only when they are refused, and their names say enough. */
export const ADMIN_CALLS: Record<string, string> = {
  SignCredential: "sign a credential",
  RevokeCredential: "revoke a credential",
  RevokeTenantCredentials: "revoke all of a tenant's credentials",
  NarrowCredential: "narrow a credential",
  PauseCredentials: "pause credentials",
  ResumeCredentials: "resume credentials",
  ApproveRequest: "approve a held request",
  DenyRequest: "deny a held request",
  PutRole: "save a role",
  DeleteRole: "delete a role",
  PutTenant: "save a tenant",
  DeleteTenant: "delete a tenant",
  CreateOperator: "create an operator",
  DeleteOperator: "delete an operator",
  CreateSubscription: "create a webhook subscription",
  DeleteSubscription: "delete a webhook subscription",
  RetryDelivery: "retry a webhook delivery",
  RetryDeliveries: "retry webhook deliveries",
  ForgetProxy: "forget a proxy",
  ExchangeToken: "exchange a workload's token",
  ConsoleSignIn: "sign in to the console",
  ConsoleLink: "get a link to the console",
  ConsoleToken: "get a token for the command line",
};

const IRREGULAR = new Map([
  ["forget", "forgot"],
  ["get", "got"],
  ["resend", "resent"],
]);

const inThePast = (verb: string): string =>
  IRREGULAR.get(verb) ?? `${verb.replace(/e$/, "").replace(/(?<=[nr])y$/, "i")}ed`;

/** As in `signed a credential`, or `tried to sign a credential` if that failed or may have. */
export function adminCallInWords({ operation, reason }: { operation: string; reason: string }): string {
  const call = Object.hasOwn(ADMIN_CALLS, operation)
    ? (ADMIN_CALLS[operation] as string)
    : (operation || "make several calls").replace(/\B[A-Z]/g, " $&").toLowerCase();
  return reason ? `tried to ${call}` : call.replace(/^\w+/, inThePast);
}
