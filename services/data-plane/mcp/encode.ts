// Encodes a tool's JSON as Stripe's Node SDK would, apart from empty lists and hashes. The pipeline parses the result
// like any client's request, so no security check depends on this file.
import { createHash } from "node:crypto";
import type { Operation } from "../../core/catalog/operations.ts";
import { findRoute } from "../../core/catalog/routes.ts";
import { KIB, LIMITS } from "../../core/limits.ts";
import { isObject } from "../../core/objects/object.ts";
import { malformed, overLimit, TOO_DEEP, TOO_MANY_PARAMETERS, tooLarge } from "../../core/refusal.ts";
import { MEDIA_TYPES } from "../../core/request/request.ts";
import { quote } from "../../core/text.ts";
import { encodeEmpty } from "./empty.ts";
import type { ToolParameters } from "./parameters.ts";

type Pair = [name: string, value: string];

export interface Encoded {
  target: string;
  body: Buffer;
  contentType: string;
}

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/**
 * Throws a Refusal for a number that parsing may have rounded, or a value that a form cannot hold. Empty lists and
 * hashes are skipped if there is no `operation`.
 */
function flatten(parameters: object, operation: Operation | undefined): Pair[] {
  const pairs: Pair[] = [];
  let chars = 0;
  function add(name: string, value: unknown, depth: number): void {
    // A form repeats a name for each value beneath it, so it can be far larger than its JSON.
    chars += name.length + (typeof value === "string" ? value.length : 0);
    if (chars > LIMITS.bodyBytes) throw overLimit(LIMITS.bodyBytes);
    if (depth > LIMITS.nesting) throw TOO_DEEP;
    // Listing the entries of a huge array would be slow.
    if (Array.isArray(value) && value.length > LIMITS.parameters) throw TOO_MANY_PARAMETERS;
    if (isObject(value)) {
      const children = Object.entries(value);
      for (const [key, child] of children) add(`${name}[${key}]`, child, depth + 1);
      if (children.length === 0 && operation && encodeEmpty(operation, name, value) === "") add(name, "", depth);
    } else if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER)
      throw malformed(`${quote(name)} is too large for a JSON number. Give it as a string.`);
    else if (/\p{Cs}/u.test(name + value)) throw malformed(`${quote(name)} is not valid Unicode.`);
    else if (pairs.push([name, String(value ?? "")]) > LIMITS.parameters) throw TOO_MANY_PARAMETERS;
  }
  for (const [name, value] of Object.entries(parameters)) add(name, value, 1);
  return pairs;
}

/** Percent-encodes all but letters, digits, `-._~` and brackets. */
const percentEncode = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]|%5[BD]/g, (found) =>
    found.length > 1 ? decodeURIComponent(found) : `%${found.charCodeAt(0).toString(16).toUpperCase()}`,
  );

const encodeForm = (pairs: readonly Pair[]): string => pairs.map((pair) => pair.map(percentEncode).join("=")).join("&");

/** JSON has no bytes, so `file` is `{name, type, data}` with the data in base64. */
function encodeUpload(target: string, { file, ...fields }: ToolParameters, operation: Operation): Encoded {
  const { name = "file", type = "application/octet-stream", data } = isObject(file) ? file : {};
  const is = (shape: RegExp, value: unknown): value is string => typeof value === "string" && shape.test(value);
  if (!is(BASE64, data) || data.length % 4 !== 0 || !is(/^[\w. -]+$/, name) || !is(/^[\w.+/-]+$/, type))
    throw malformed("Give `file` as {name, type, data}: a plain file name, a media type, and the content in base64.");
  const pairs = flatten(fields, operation);
  const odd = pairs.find(([field]) => !/^[\w[\] -]+$/.test(field));
  if (odd) throw malformed(`${quote(odd[0])} is not a parameter name.`);
  // A hash of the content cannot occur in the content, and is the same for a retry.
  const boundary = createHash("sha256")
    .update(JSON.stringify([pairs, data]))
    .digest("hex");
  const head = (field: string): string => `--${boundary}\r\nContent-Disposition: form-data; name="${field}"`;
  const start = `${pairs.map(([field, value]) => `${head(field)}\r\n\r\n${value}\r\n`).join("")}${head("file")}; filename="${name}"\r\nContent-Type: ${type}\r\n\r\n`;
  const body = Buffer.concat([Buffer.from(start), Buffer.from(data, "base64"), Buffer.from(`\r\n--${boundary}--\r\n`)]);
  return { target, body, contentType: `multipart/form-data; boundary=${boundary}` };
}

/** A query in the path, as in a `next_page_url`, is overridden by parameters of the same name. */
function withQuery(route: string, query: string, pairs: readonly Pair[]): string {
  const names = new Set(pairs.map(([name]) => percentEncode(name)));
  const kept = query.split("&").filter((piece) => !names.has(piece.split("=")[0] as string));
  const whole = [...kept, encodeForm(pairs)].filter(Boolean).join("&");
  return whole === "" ? route : `${route}?${whole}`;
}

/** Undefined for a route that the pipeline will refuse. */
export const findOperation = (method: string, path: string): Operation | undefined =>
  findRoute(method, path.replace(/\?.*/s, "").split("/").slice(1))?.operation;

export function encode(method: string, path: string, parameters: ToolParameters): Encoded {
  if (/[{}]/.test(path)) throw malformed("The path still has a {placeholder}. Put the object's id there.");
  const [route = "", query] = path.split(/\?(.*)/s);
  // A write's parameters have one place, so that a retry is encoded as the first attempt was.
  if (method !== "GET" && query !== undefined)
    throw malformed("The path of a write cannot have a query. Put those values in `parameters`.");
  const operation = findOperation(method, path);
  if (operation?.upload) return encodeUpload(path, parameters, operation);
  const isJson = path.startsWith("/v2/");
  const pairs = flatten(parameters, isJson && method === "POST" ? undefined : operation);
  const contentType = MEDIA_TYPES[isJson ? "json" : "form"];
  if (method === "POST")
    return { target: path, body: Buffer.from(isJson ? JSON.stringify(parameters) : encodeForm(pairs)), contentType };
  const target = withQuery(route, query ?? "", pairs);
  if (target.length > LIMITS.headerBytes)
    throw tooLarge(`The URL is over the limit of ${LIMITS.headerBytes / KIB} KiB.`);
  return { target, body: Buffer.alloc(0), contentType };
}
