// Roles as they are written in a file.
import { type DescField, isFieldSet, type Message } from "@bufbuild/protobuf";
import { type Duration, DurationSchema } from "@bufbuild/protobuf/wkt";
import { Document, isScalar, visit } from "yaml";
import { type Role, RoleSchema } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { DEFAULT_TENANT } from "../credential/credential.ts";
import { printable } from "../text.ts";
import { formatDuration, toMs } from "../time.ts";

const SHORT_LIST = 6;
/** Outside quotes, `apply` takes these for a merge, a comment, or what came along with pasted text. */
const MISREAD = /^<<$|^\/\/|^[–•]|[\p{Pi}\p{Pf}„‚\p{Cf}]|[^\S ]/u;

/** What a file has under a role's id. From `version` on, the fields are output only. */
export const FILE_FIELDS = RoleSchema.fields.slice(1, RoleSchema.fields.indexOf(RoleSchema.field.version));

/** What a person would write for these fields of a message. */
export function writtenForm(fields: readonly DescField[], message: Message): Record<string, unknown> {
  const single = ({ message: schema }: DescField, value: unknown): unknown => {
    if (schema === DurationSchema) return formatDuration(toMs(value as Duration));
    if (schema) return writtenForm(schema.fields, value as Message);
    return typeof value !== "bigint" ? value : Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  };
  return Object.fromEntries(
    fields
      .filter((field) => isFieldSet(message, field))
      .map((field) => {
        const value = (message as Record<string, unknown>)[field.localName];
        if (field.fieldKind === "map")
          return [
            field.name,
            Object.fromEntries(Object.entries(value as object).map(([key, item]) => [key, single(field, item)])),
          ];
        return [field.name, Array.isArray(value) ? value.map((item) => single(field, item)) : single(field, value)];
      }),
  );
}

/** What `apply` takes. */
export function roleFile(roles: readonly Role[]): object {
  const written = (role: Role): object =>
    writtenForm(FILE_FIELDS, { ...role, tenant: role.tenant === DEFAULT_TENANT ? "" : role.tenant } as Role);
  return { roles: Object.fromEntries(roles.map((role) => [role.id, written(role)])) };
}

/** Text that could drive a terminal is quoted, since only there does an escape read back as the same text. */
export function asYaml(file: object): string {
  const document = new Document(file, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === "string" && (printable(node.value) !== node.value || MISREAD.test(node.value)))
        node.type = "QUOTE_DOUBLE";
    },
    Seq(_, node) {
      node.flow = node.items.length <= SHORT_LIST && node.items.every(isScalar);
    },
  });
  const text = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true, flowCollectionPadding: false });
  return text.trimEnd().split("\n").map(printable).join("\n");
}
