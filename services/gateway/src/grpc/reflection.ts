import type { Server, ServerDuplexStream } from "@grpc/grpc-js";
import { status } from "@grpc/grpc-js";
import protobuf from "protobufjs";
import { encode, loadProtos, SERVICES } from "../api/protos.ts";
import { HEALTH_PROTO } from "./health.ts";

const VERSIONS = ["v1", "v1alpha"];

/** The part of gRPC's reflection protocol that applies to protos with no extensions. */
const reflectionProto = (version: string): string => `syntax = "proto3";
package grpc.reflection.${version};
service ServerReflection {
  rpc ServerReflectionInfo(stream ServerReflectionRequest) returns (stream ServerReflectionResponse);
}
message ServerReflectionRequest {
  string host = 1;
  oneof message_request {
    string file_by_filename = 3;
    string file_containing_symbol = 4;
    string all_extension_numbers_of_type = 6;
    string list_services = 7;
  }
}
message ServerReflectionResponse {
  string valid_host = 1;
  ServerReflectionRequest original_request = 2;
  oneof message_response {
    FileDescriptorResponse file_descriptor_response = 4;
    ExtensionNumberResponse all_extension_numbers_response = 5;
    ListServiceResponse list_services_response = 6;
    ErrorResponse error_response = 7;
  }
}
message FileDescriptorResponse { repeated bytes file_descriptor_proto = 1; }
message ExtensionNumberResponse { string base_type_name = 1; repeated int32 extension_number = 2; }
message ListServiceResponse { repeated ServiceResponse service = 1; }
message ServiceResponse { string name = 1; }
message ErrorResponse { int32 error_code = 1; string error_message = 2; }`;

interface Request {
  readonly fileByFilename?: string;
  readonly fileContainingSymbol?: string;
  readonly allExtensionNumbersOfType?: string;
  readonly listServices?: string;
}

interface Descriptors {
  readonly root: protobuf.Root;
  /** One file for each package. */
  readonly files: readonly { name: string; package: string; bytes: Uint8Array }[];
}

/** Other languages must see the fields under the names that the protos give them. */
async function loadDescriptors(): Promise<Descriptors> {
  const { default: descriptor } = await import("protobufjs/ext/descriptor/index.js");
  const root = loadProtos({ keepCase: true });
  for (const source of [HEALTH_PROTO, ...VERSIONS.map(reflectionProto)])
    protobuf.parse(source, root, { keepCase: true });
  const described = root.resolveAll() as unknown as {
    toDescriptor(edition: string): { file: { name: string; package: string }[] };
  };
  const files = described.toDescriptor("proto3").file.map((file) => ({
    name: file.name,
    package: file.package,
    bytes: descriptor.FileDescriptorProto.encode(file).finish(),
  }));
  return { root, files };
}

function responseTo({ root, files }: Descriptors, query: Request): object {
  const { fileByFilename, fileContainingSymbol: symbol, allExtensionNumbersOfType, listServices } = query;
  if (listServices !== undefined) {
    const names = [
      ...SERVICES,
      "grpc.health.v1.Health",
      ...VERSIONS.map((version) => `grpc.reflection.${version}.ServerReflection`),
    ];
    return { listServicesResponse: { service: names.map((name) => ({ name })) } };
  }
  if (allExtensionNumbersOfType !== undefined)
    return { allExtensionNumbersResponse: { baseTypeName: allExtensionNumbersOfType } };
  const isKnown = symbol !== undefined && /^[\w.]{1,200}$/.test(symbol) && root.lookup(symbol) !== null;
  const file = files.find(
    (each) => each.name === fileByFilename || (isKnown && symbol.startsWith(`${each.package}.`)),
  );
  if (file) return { fileDescriptorResponse: { fileDescriptorProto: [file.bytes] } };
  return { errorResponse: { errorCode: status.NOT_FOUND, errorMessage: "There is no such file or symbol." } };
}

/** It needs no credentials, since it tells only what the published protos do. */
export function addReflection(server: Server): void {
  const { root } = protobuf.parse(reflectionProto("v1"));
  const [request, response] = [
    root.lookupType("ServerReflectionRequest"),
    root.lookupType("ServerReflectionResponse"),
  ];
  let descriptors: Promise<Descriptors> | undefined;

  async function serve(stream: ServerDuplexStream<Request, object>): Promise<void> {
    descriptors ??= loadDescriptors();
    const loaded = await descriptors;
    for await (const query of stream.iterator({ destroyOnReturn: false })) {
      await new Promise((resolve) =>
        stream.write({ originalRequest: query, ...responseTo(loaded, query) }, resolve),
      );
    }
    stream.end();
  }

  for (const version of VERSIONS) {
    server.register(
      `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`,
      (stream: ServerDuplexStream<Request, object>) =>
        void serve(stream).catch((error: unknown) => stream.destroyed || stream.emit("error", error)),
      (message: object) => encode(response, message),
      (bytes): Request => request.toObject(request.decode(bytes)),
      "bidi",
    );
  }
}
