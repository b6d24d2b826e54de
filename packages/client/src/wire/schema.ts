import protobuf from "protobufjs/light.js";
import { checkTimestamp, checkWhole, invalid } from "../errors.ts";
import { SCHEMA } from "../generated/schema.ts";
import type { Given } from "../options.ts";
import { EXACT_IN_REQUESTS, EXACT_IN_RESPONSES, exactNameOf } from "./exact-fields.ts";

export interface Method<Request, Response> {
  readonly path: string;
  /** Throws unless the request would reach the gateway just as it is given. */
  check(request: unknown): void;
  encode(request: Given<Request>): Buffer;
  decode(bytes: Buffer): Response;
}

const MAX_INT32 = 2 ** 31 - 1;
const root = protobuf.Root.fromJSON(JSON.parse(SCHEMA));

for (const [typeName, name] of Object.entries(EXACT_IN_RESPONSES))
  addExactField(root.lookupType(typeName), name);

/** The library would make a bigint of every 64-bit field, or of none. */
function addExactField(type: protobuf.Type, name: string): void {
  type.setup();
  const toObject = type.toObject.bind(type);
  type.toObject = (message, options) => {
    const object = toObject(message, options);
    if (Math.abs(object[name]) > Number.MAX_SAFE_INTEGER)
      object[exactNameOf(name)] = BigInt(Reflect.get(message, name).toString());
    return object;
  };
}

export function methodNames(service: string): string[] {
  return Object.keys(root.lookupService(`millrace.v1.${service}`).methods);
}

export function methodOf<Request, Response>(service: string, name: string): Method<Request, Response> {
  const request = root.lookupType(`millrace.v1.${name}Request`);
  const response = root.lookupType(`millrace.v1.${name}Response`);
  return {
    path: `/millrace.v1.${service}/${name}`,
    check: (message) => checkMessage(request, message, ""),
    encode(message: Given<Request>): Buffer {
      const bytes = request.encode(request.fromObject(Object(message))).finish();
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    },
    decode: (bytes) =>
      response.toObject(response.decode(bytes), { longs: Number, enums: String, defaults: true }) as Response,
  };
}

/** The encoder drops or rounds what it does not understand, and in a filter a dropped field matches everything. */
function checkMessage(type: protobuf.Type, message: unknown, path: string): void {
  if (typeof message !== "object" || message === null || Array.isArray(message)) {
    throw invalid(path || "request", "it must be an object.");
  }
  const chosen = new Map<protobuf.OneOf, string>();
  for (const [name, value] of Object.entries(message)) {
    if (value === undefined || value === null) continue;
    const at = path === "" ? name : `${path}.${name}`;
    const field = type.fieldsArray.find((each) => each.name === name)?.resolve();
    if (!(field instanceof protobuf.Field)) {
      throw invalid(
        at,
        `there is no such field. ${type.name} has ${Object.keys(type.fields).join(", ") || "none"}.`,
      );
    }
    if (field.partOf && chosen.has(field.partOf))
      throw invalid(at, `it does not go with ${chosen.get(field.partOf)}.`);
    if (field.partOf) chosen.set(field.partOf, name);
    if (!field.repeated) checkValue(field, value, at);
    else if (!Array.isArray(value)) throw invalid(at, "it must be an array.");
    else for (const [index, item] of value.entries()) checkValue(field, item, `${at}[${index}]`);
  }
}

function checkValue(
  { type, resolvedType, parent, name: fieldName }: protobuf.Field,
  value: unknown,
  at: string,
): void {
  if (resolvedType instanceof protobuf.Type) checkMessage(resolvedType, value, at);
  else if (resolvedType instanceof protobuf.Enum) {
    const names = Object.keys(resolvedType.values);
    if (!names.some((name) => name === value))
      throw invalid(at, `it must be one of ${names.slice(1).join(", ")}.`);
  } else if (type === "int32") checkWhole(value, at, -MAX_INT32 - 1, MAX_INT32);
  else if (EXACT_IN_REQUESTS[parent?.name ?? ""] === fieldName)
    checkTimestamp(value, at, Number.MIN_SAFE_INTEGER);
  else if (type === "int64") checkWhole(value, at, Number.MIN_SAFE_INTEGER);
  else if (type === "bytes") {
    if (!(value instanceof Uint8Array)) throw invalid(at, "it must be a Uint8Array.");
  } else {
    const wanted = type === "string" ? "string" : type === "bool" ? "boolean" : "number";
    if (typeof value !== wanted) throw invalid(at, `it must be a ${wanted}.`);
  }
}
