import { createRegistry, type DescFile, type DescService, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { Code, type ConnectRouter } from "@connectrpc/connect";
import {
  ServerReflection,
  type ServerReflectionRequest,
  type ServerReflectionResponseSchema,
} from "../../gen/grpc/reflection/v1/reflection_pb.ts";
import { ServerReflection as OlderServerReflection } from "../../gen/grpc/reflection/v1alpha/reflection_pb.ts";

type Answer = MessageInitShape<typeof ServerReflectionResponseSchema>["messageResponse"];

const withImports = (file: DescFile): DescFile[] => [...new Set([file, ...file.dependencies.flatMap(withImports)])];

/** gRPC server reflection, which Connect does not bring. The schema is public, so it needs no token. */
export function addReflection(router: ConnectRouter, served: readonly DescService[]): void {
  const services = [...served, ServerReflection, OlderServerReflection];
  const files = services.flatMap(({ file }) => withImports(file));
  const registry = createRegistry(...files);

  function fileAnswer(file: DescFile | undefined): Answer {
    if (!file) return { case: "errorResponse", value: { errorCode: Code.NotFound, errorMessage: "not found" } };
    return {
      case: "fileDescriptorResponse",
      value: { fileDescriptorProto: withImports(file).map(({ proto }) => toBinary(FileDescriptorProtoSchema, proto)) },
    };
  }

  function answer({ messageRequest: asked }: ServerReflectionRequest): Answer {
    switch (asked.case) {
      case "listServices":
        return {
          case: "listServicesResponse",
          value: { service: services.map(({ typeName }) => ({ name: typeName })) },
        };
      case "fileByFilename":
        return fileAnswer(files.find(({ proto }) => proto.name === asked.value));
      case "fileContainingSymbol":
        // A method or a field is found through what holds it.
        return fileAnswer((registry.get(asked.value) ?? registry.get(asked.value.replace(/\.\w+$/, "")))?.file);
      default:
        return fileAnswer(undefined);
    }
  }

  // The two versions differ in their package only.
  for (const service of [ServerReflection, OlderServerReflection as unknown as typeof ServerReflection])
    router.service(service, {
      async *serverReflectionInfo(requests) {
        for await (const request of requests)
          yield { validHost: request.host, originalRequest: request, messageResponse: answer(request) };
      },
    });
}
