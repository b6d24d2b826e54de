import { readdirSync, readFileSync } from "node:fs";
import { invariant, releasePath } from "@millrace/runtime";
import protobuf from "protobufjs";
import { keepExactFields } from "./exact-fields.ts";
import { METHODS, type Method } from "./methods.ts";

export const PACKAGE = "millrace.v1";
export const SERVICES = [`${PACKAGE}.RecordService`, `${PACKAGE}.QueueService`, `${PACKAGE}.AdminService`];

/** A method of the protos, with the code that serves it. */
export interface Rpc {
  readonly name: string;
  readonly path: string;
  readonly comment: string;
  readonly request: protobuf.Type;
  readonly response: protobuf.Type;
  readonly method: Method;
}

/** The public protos, with their comments. */
export function loadProtos(options: protobuf.IParseOptions = {}): protobuf.Root {
  const root = new protobuf.Root();
  const folder = PACKAGE.split(".");
  for (const file of readdirSync(releasePath("proto", ...folder))) {
    protobuf.parse(readFileSync(releasePath("proto", ...folder, file), "utf8"), root, {
      alternateCommentMode: true,
      ...options,
    });
  }
  root.resolveAll();
  keepExactFields(root);
  return root;
}

export function rpcsOf(root: protobuf.Root): Rpc[] {
  return SERVICES.flatMap((service) =>
    root
      .lookupService(service)
      .methodsArray.map(({ name, comment, resolvedRequestType, resolvedResponseType }) => {
        const method = METHODS.get(name);
        invariant(
          method && resolvedRequestType && resolvedResponseType,
          `${name} is in the table of methods`,
        );
        return {
          name,
          path: `/${service}/${name}`,
          comment: comment ?? "",
          request: resolvedRequestType,
          response: resolvedResponseType,
          method,
        };
      }),
  );
}

/** The shape that the generated types describe. */
export function toPlainObject(type: protobuf.Type, message: protobuf.Message): Record<string, unknown> {
  return type.toObject(message, { longs: Number, enums: String, defaults: true });
}

export function encode(type: protobuf.Type, message: object): Buffer {
  const bytes = type.encode(type.fromObject(message)).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
