import { Document, isScalar, visit } from "yaml";
import type { Role } from "../../client/client.ts";
import { DEFAULT_TENANT } from "../../core/credential/credential.ts";
import { FILE_FIELDS } from "../../core/roles/role.ts";
import { printable } from "../../core/text.ts";
import { writtenForm } from "../input/message.ts";

const SHORT_LIST = 6;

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
      if (typeof node.value === "string" && (printable(node.value) !== node.value || node.value === "<<"))
        node.type = "QUOTE_DOUBLE";
    },
    Seq(_, node) {
      node.flow = node.items.length <= SHORT_LIST && node.items.every(isScalar);
    },
  });
  const text = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true, flowCollectionPadding: false });
  return text.trimEnd().split("\n").map(printable).join("\n");
}
