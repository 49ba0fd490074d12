import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError, type ServiceImpl } from "@connectrpc/connect";
import type {
  CreateOperatorRequest,
  OperatorSchema,
  OperatorService,
} from "../../gen/stripeproxy/v1/operator_service_pb.ts";
import { LIMITS } from "../core/limits.ts";
import { ACCESSES, checkOperatorName, hasExpired, type Operator } from "../core/state/kinds/operator.ts";
import { didYouMean, quote } from "../core/text.ts";
import { positiveMs } from "../core/time.ts";
import { FieldError } from "../core/validation/field-error.ts";
import { type Call, callOf, type Plane } from "./context.ts";
import { notFound } from "./inputs.ts";
import { pageByName } from "./pages.ts";
import { publish, requireUnderstood, storeEntries } from "./publish.ts";

function messageOf({ createTimeMs, expireTimeMs, ...operator }: Operator): MessageInitShape<typeof OperatorSchema> {
  const { name, access, createdBy } = operator;
  const expireTime = expireTimeMs > 0 ? timestampFromMs(expireTimeMs) : undefined;
  return { name, access, createdBy, createTime: timestampFromMs(createTimeMs), expireTime };
}

function operatorOf({ name, access: asked, ttl }: CreateOperatorRequest, call: Call, nowMs: number): Operator {
  checkOperatorName(name);
  const access = ACCESSES.find((each) => each === asked.trim().toLowerCase());
  if (!access)
    throw new FieldError("access", `${quote(asked)} is not viewer, approver or admin.${didYouMean(asked, ACCESSES)}`);
  const expireTimeMs = ttl ? nowMs + positiveMs("ttl", ttl) : 0;
  return { name, access, createdBy: call.actor, createTimeMs: nowMs, expireTimeMs };
}

const taken = (name: string): ConnectError =>
  new ConnectError(
    `The operator '${name}' already exists. To give it a new token, delete it first.`,
    Code.AlreadyExists,
  );

export function operatorService(plane: Plane): ServiceImpl<typeof OperatorService> {
  const { gate, store, clock } = plane;
  const { operators } = gate;
  return {
    async createOperator(request, context) {
      const call = callOf(context);
      const operator = operatorOf(request, call, clock());
      Object.assign(call.audit, { operator: operator.name, access: operator.access });
      const before = operators.slotOf(operator.name);
      if (before?.operator && !hasExpired(before.operator, clock())) throw taken(before.operator.name);
      if (!before?.entry.value && operators.slots().length >= LIMITS.operators)
        throw new ConnectError(
          `You have reached the limit of ${LIMITS.operators} operators. Delete some first.`,
          Code.ResourceExhausted,
        );
      const { entry, token } = operators.creation(operator);
      await requireUnderstood(plane, [entry]);
      if (!(await store.feed.replace(entry, before?.entry.version ?? 0))) throw taken(operator.name);
      await storeEntries(plane, [entry]);
      return { operator: messageOf(operator), token };
    },

    listOperators(request) {
      const [page, nextPageToken] = pageByName(operators.slots(), ({ name }) => name, request);
      return {
        operators: page.map(({ name, operator }) => (operator ? messageOf(operator) : { name, unreadable: true })),
        nextPageToken,
      };
    },

    async deleteOperator({ name }, context) {
      const call = callOf(context);
      checkOperatorName(name);
      // Deleting again is how a caller asks anew for a confirmation that was not complete.
      const slot = operators.slotOf(name);
      call.audit.operator = slot?.operator?.name ?? name;
      const known = operators.slots().map((each) => each.name);
      if (!slot) throw notFound(`There is no operator '${name}'.${didYouMean(name, known)}`);
      const entries = [operators.deletion(name, clock())];
      await requireUnderstood(plane, entries);
      return { propagation: await publish(plane, call, entries) };
    },
  };
}
