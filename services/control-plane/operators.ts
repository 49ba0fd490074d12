import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError, type ServiceImpl } from "@connectrpc/connect";
import type {
  CreateOperatorRequest,
  OperatorSchema,
  OperatorService,
} from "../../gen/stripeproxy/v1/operator_service_pb.ts";
import { withAccount } from "../core/access/person.ts";
import { LIMITS } from "../core/limits.ts";
import { GROUP_PREFIX, validateNames } from "../core/policy/approvers.ts";
import { versionTimeMs } from "../core/state/entry.ts";
import {
  ACCESSES,
  type Account,
  checkOperatorName,
  checkPersonName,
  hasExpired,
  hashToken,
  newToken,
  type Operator,
  operatorId,
  operatorName,
} from "../core/state/kinds/operator.ts";
import { didYouMean, quote } from "../core/text.ts";
import { positiveMs } from "../core/time.ts";
import { FieldError } from "../core/validation/field-error.ts";
import { currentCall, type Plane, type RpcCall } from "./context.ts";
import { failedPrecondition, notFound } from "./inputs.ts";
import { pageByName } from "./pages.ts";
import { NO_ROLE, propagate } from "./propagate.ts";
import { update } from "./write.ts";

function toMessage({ createTimeMs, expireTimeMs, ...operator }: Operator): MessageInitShape<typeof OperatorSchema> {
  const { name, access, createdBy, groups, tokenHash, accounts: [last] = [] } = operator;
  const expireTime = expireTimeMs > 0 ? timestampFromMs(expireTimeMs) : undefined;
  const sso = last && { access: last.access, groups: last.groups, time: timestampFromMs(last.signInTimeMs) };
  const createTime = timestampFromMs(createTimeMs);
  return { name, access, createdBy, groups, createTime, expireTime, lastSignIn: sso, ssoOnly: tokenHash === "" };
}

function newOperator(request: CreateOperatorRequest, token: string, call: RpcCall, nowMs: number): Operator {
  const { name, access: asked, ttl } = request;
  checkOperatorName(name);
  const access = ACCESSES.find((each) => each === asked.trim().toLowerCase());
  if (!access)
    throw new FieldError(
      "access",
      `${quote(asked)} is not viewer, reviewer, approver or admin.${didYouMean(asked, ACCESSES)}`,
    );
  const expireTimeMs = ttl ? nowMs + positiveMs("ttl", ttl) : 0;
  const groups = validateNames("groups", request.groups).map((group) => group.replace(GROUP_PREFIX, ""));
  const operator = { name, access, createdBy: call.actor, createTimeMs: nowMs, expireTimeMs };
  return { ...operator, tokenHash: hashToken(token), ...(groups.length > 0 && { groups }) };
}

const listNamed = ({ gate }: Plane): { name: string; operator?: Operator }[] =>
  gate.state.operators
    .rows()
    .map(({ id, value }) => ({ name: operatorName(id), operator: value }))
    .filter(({ name }) => name !== "");

function requireRoom(plane: Plane, id: string): void {
  if (!plane.gate.state.operators.get(id) && listNamed(plane).length >= LIMITS.operators)
    throw new ConnectError(
      `You have reached the limit of ${LIMITS.operators} operators. Delete some first.`,
      Code.ResourceExhausted,
    );
}

/** Makes an operator of a person who came through single sign-on. One of that name keeps its token as it is. */
export async function storeSignIn(plane: Plane, name: string, account: Account): Promise<Operator> {
  const id = operatorId(name);
  await plane.feed.catchUp();
  const { value } = await update(plane, plane.gate.state.operators, id, (row, version): Operator => {
    if (row?.status === "unverified")
      throw failedPrecondition(
        `The operator '${name}' cannot be verified. Ask an admin to delete it, and sign in again.`,
      );
    requireRoom(plane, id);
    const accounts = withAccount(name, row?.value?.accounts ?? [], account);
    if (row?.value?.tokenHash) return { ...row.value, accounts };
    // Unlike the clock, a version's time is always later than that of an operator that was deleted.
    const createTimeMs = versionTimeMs(BigInt(version));
    const first = { name, createdBy: "", createTimeMs, expireTimeMs: 0, tokenHash: "" };
    return { ...(row?.value ?? first), access: account.access, groups: account.groups, accounts };
  });
  return value;
}

export function operatorService(plane: Plane): ServiceImpl<typeof OperatorService> {
  const { gate, clock } = plane;
  const { operators } = gate.state;

  return {
    async createOperator(request, context) {
      const [call, token] = [currentCall(context), newToken()];
      const operator = newOperator(request, token, call, clock());
      Object.assign(call.audit, { operator: operator.name, access: operator.access, groups: operator.groups });
      const id = operatorId(operator.name);
      const { value } = await update(plane, operators, id, (row) => {
        const before = row?.value;
        if (before?.tokenHash && !hasExpired(before, clock()))
          throw new ConnectError(
            `The operator '${before.name}' already exists. To give it a new token, delete it first.`,
            Code.AlreadyExists,
          );
        requireRoom(plane, id);
        // A person who has signed in stays the same operator, so their sessions and approvals stand.
        return before?.accounts
          ? { ...operator, createTimeMs: before.createTimeMs, accounts: before.accounts }
          : operator;
      });
      return { operator: toMessage(value), token };
    },

    listOperators(request) {
      const [page, nextPageToken] = pageByName(listNamed(plane), ({ name }) => name, request);
      return {
        operators: page.map(({ name, operator }) => (operator ? toMessage(operator) : { name, unreadable: true })),
        nextPageToken,
      };
    },

    async deleteOperator({ name }, context) {
      const call = currentCall(context);
      checkPersonName(name);
      const deleted = await update(plane, operators, operatorId(name), (before) => {
        call.audit.operator = before?.value?.name ?? name;
        // Deleting again is how a caller asks anew for a confirmation that was not complete.
        if (before) return undefined;
        const names = listNamed(plane).map((each) => each.name);
        throw notFound(`There is no operator '${name}'.${didYouMean(name, names)}`);
      });
      return { propagation: await propagate(plane, call, deleted, NO_ROLE) };
    },
  };
}
