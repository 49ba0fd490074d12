import { OLDER_ROUTES, OPERATION_ROWS, type OperationRow } from "../../../gen/catalog/operations.ts";
import { isSensitive, KEY_HOLDERS, KEY_RESOURCES } from "./sensitive.ts";

export type Host = OperationRow["host"];
export type Access = "read" | "write";

export interface Operation extends Omit<OperationRow, "parameters"> {
  /** Its place in the catalog; -1 for a route that the catalog does not know. */
  number: number;
  /** Its narrowest grant. An older route shares the name of today's. */
  name: string;
  access: Access;
  path: string;
  parameters: ReadonlySet<string>;
  sensitive: boolean;
  mayReturnKeys: boolean;
  /** It answers with a file rather than JSON. */
  download: boolean;
  upload: boolean;
  creates: boolean;
}

/** Every command that loads the catalog runs this for each row, and spreading `row` would take four times as long. */
function toOperation(row: OperationRow, number: number): Operation {
  const { route, resource, action, host, returns, list, references } = row;
  const access = route.startsWith("GET ") ? "read" : "write";
  return {
    route,
    resource,
    action,
    host,
    returns,
    list,
    references,
    number,
    name: `${resource}:${action}`,
    access,
    path: route.slice(route.indexOf(" ") + 1),
    parameters: new Set(row.parameters.split(" ")),
    sensitive: isSensitive(row),
    mayReturnKeys: number < 0 || KEY_RESOURCES.has(resource) || KEY_HOLDERS.has(returns),
    download: host === "files" && access === "read",
    upload: host === "files" && access === "write",
    creates: /^(create(?!_preview)|(report_payment|refund_payment|reverse)$)/.test(action),
  };
}

export const OPERATIONS: readonly Operation[] = OPERATION_ROWS.map(toOperation);

function unknownOperation(method: string, action: Access): Operation {
  const row = { route: `${method} `, resource: "*", action, returns: "", list: false, parameters: "", references: {} };
  return toOperation({ ...row, host: "api" }, -1);
}

/** What stands for a route under /v1 or /v2 that is newer than the catalog. */
export const UNKNOWN: Record<Access, Operation> = {
  read: unknownOperation("GET", "read"),
  write: unknownOperation("POST", "write"),
};

/** Stripe still serves it, and today's SDK has dropped it or has another route for the same. */
export const isOlderRoute = ({ number }: Operation): boolean => OLDER_ROUTES.includes(number);

export const isUnknown = (operation: Operation): boolean => operation.number < 0;

const READERS = OPERATIONS.filter(({ action }) => action === "retrieve" || action === "list");
const READER_BY_OBJECT = new Map(
  ["list", "retrieve"].flatMap((wanted) =>
    READERS.filter(({ action }) => action === wanted).map((operation) => [operation.returns, operation] as const),
  ),
);
const PATH_BY_OBJECT = new Map(
  READERS.filter(({ path }) => /^[^{]+\{\}$/.test(path))
    .sort((a, b) => b.path.length - a.path.length)
    .map(({ returns, path }) => [returns, path.slice(0, -2)]),
);

/** The operation that retrieves an object, or else the one that lists it. */
export const findReader = (object: string): Operation | undefined => READER_BY_OBJECT.get(object);

/** The resource that an object belongs to, unless it has no read route and so goes with its parent. */
export const findResource = (object: string): string | undefined => findReader(object)?.resource;

/** The path that reads one object by its id alone, if there is one. */
export function objectPath(object: string, id: string): string | undefined {
  const prefix = PATH_BY_OBJECT.get(object);
  return prefix && pathBeneath(prefix, id);
}

/** Appends an id to a path that ends in a slash, unless the id would lead elsewhere. */
export function pathBeneath(prefix: string, id: string): string | undefined {
  return /^\w[\w.-]{0,254}$/.test(id) ? prefix + id : undefined;
}
