// Who may make each call. A control plane does not start with an RPC that is missing here.
import { ACCESSES, type OperatorAccess } from "../core/state/kinds/operator.ts";

/** An RPC, or one of the console's own calls. */
export interface Method {
  name: string;
  parent: { name: string };
}

export const CONSOLE_CALLS = {
  link: { name: "ConsoleLink", parent: { name: "Console" } },
  signIn: { name: "ConsoleSignIn", parent: { name: "Console" } },
  token: { name: "ConsoleToken", parent: { name: "Console" } },
} satisfies Record<string, Method>;

export interface Demand {
  /** The least that an operator needs. A call that needs more than `viewer` changes something, and is activity. */
  access: OperatorAccess;
  /** It changes nothing, though it needs more than `viewer`. */
  onlyReads?: boolean;
  /** A delegating credential may make it too, about its descendants. */
  delegates: boolean;
  /** Anyone may make it, and its handler decides. */
  open?: boolean;
}

const needs = (access: OperatorAccess): Demand => ({ access, delegates: false });
const delegateOr = (access: OperatorAccess): Demand => ({ access, delegates: true });

const DEMANDS: Record<string, Record<string, Demand>> = {
  ActivityService: { ListActivity: needs("viewer"), CountActivity: needs("viewer") },
  ApprovalService: {
    ListApprovals: needs("viewer"),
    GetApproval: needs("viewer"),
    ApproveRequest: needs("reviewer"),
    DenyRequest: needs("reviewer"),
  },
  Console: { ConsoleLink: needs("viewer"), ConsoleSignIn: needs("viewer"), ConsoleToken: needs("viewer") },
  CredentialService: {
    SignCredential: delegateOr("admin"),
    // Thousands of pods renew all day, so only its refusals are activity, as with a read.
    ExchangeToken: { ...needs("viewer"), open: true },
    DecodeCredential: delegateOr("viewer"),
    RevokeCredential: delegateOr("approver"),
    RevokeTenantCredentials: needs("approver"),
    NarrowCredential: delegateOr("admin"),
    PauseCredentials: delegateOr("approver"),
    ResumeCredentials: delegateOr("approver"),
    GetCredential: delegateOr("viewer"),
    ListCredentials: delegateOr("viewer"),
    CheckRequest: delegateOr("viewer"),
    GetUsage: delegateOr("viewer"),
  },
  OperatorService: { CreateOperator: needs("admin"), ListOperators: needs("viewer"), DeleteOperator: needs("admin") },
  RoleService: {
    PutRole: needs("admin"),
    GetRole: needs("viewer"),
    ListRoles: needs("viewer"),
    DeleteRole: needs("admin"),
  },
  StatusService: {
    GetStatus: needs("viewer"),
    ForgetProxy: needs("admin"),
    CheckDeployment: { ...needs("admin"), onlyReads: true },
  },
  TenantService: { PutTenant: needs("admin"), ListTenants: needs("viewer"), DeleteTenant: needs("admin") },
  WebhookService: {
    CreateSubscription: needs("admin"),
    ListSubscriptions: needs("viewer"),
    DeleteSubscription: needs("admin"),
    ListDeliveries: needs("viewer"),
    RetryDelivery: needs("admin"),
    RetryDeliveries: needs("admin"),
  },
};

export const RPC_NAMES: readonly string[] = Object.values(DEMANDS).flatMap((methods) => Object.keys(methods));

export function requiredAccess({ parent, name }: Method): Demand {
  const demand = DEMANDS[parent.name]?.[name];
  if (!demand) throw new Error(`${parent.name}.${name} does not say what access it needs.`);
  return demand;
}

export const suffices = (held: OperatorAccess, needed: OperatorAccess): boolean =>
  ACCESSES.indexOf(held) >= ACCESSES.indexOf(needed);

/** The names of the calls that an operator with this access may make. */
export const namesOpenTo = (held: OperatorAccess): string[] =>
  Object.values(DEMANDS)
    .flatMap((methods) => Object.entries(methods))
    .flatMap(([name, { access }]) => (suffices(held, access) ? [name] : []));
