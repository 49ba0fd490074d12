// The .proto files with their comments, which the generated code does not keep.
import { execFileSync } from "node:child_process";
import { type AnyDesc, createFileRegistry, type DescFile, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";

export const registry = createFileRegistry(
  fromBinary(FileDescriptorSetSchema, execFileSync("buf", ["build", "--as-file-descriptor-set", "--output", "-"])),
);

export type Commented = Exclude<AnyDesc, { kind: "file" | "oneof" | "extension" }>;

/** The numbers are those of the fields in descriptor.proto that list each kind. Nested types are not supported. */
function sourcePath(desc: Commented): [file: DescFile, ...path: number[]] {
  switch (desc.kind) {
    case "message":
      return [desc.file, 4, desc.file.messages.indexOf(desc)];
    case "enum":
      return [desc.file, 5, desc.file.enums.indexOf(desc)];
    case "service":
      return [desc.file, 6, desc.file.services.indexOf(desc)];
    case "field":
      return [...sourcePath(desc.parent), 2, desc.parent.fields.indexOf(desc)];
    case "enum_value":
      return [...sourcePath(desc.parent), 2, desc.parent.values.indexOf(desc)];
    case "rpc":
      return [...sourcePath(desc.parent), 2, desc.parent.methods.indexOf(desc)];
  }
}

/** The comment above it. Its lines are joined, except that each item of a list starts a new one. */
export function commentOn(desc: Commented): string {
  const [file, ...path] = sourcePath(desc);
  const location = file.proto.sourceCodeInfo?.location.find((each) => each.path.join() === path.join());
  if (!location?.leadingComments) throw new Error(`${desc} has no comment.`);
  return location.leadingComments
    .split(/\n(?= - )/)
    .map((part) => part.replace(/\s+/g, " ").trim())
    .join("\n");
}
