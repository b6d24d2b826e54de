import protobuf from "protobufjs";
import { checkBounds, MAX_ITEMS, pathTo } from "../../api/bounds.ts";
import { isExact } from "../../api/exact-fields.ts";
import { toPlainObject } from "../../api/protos.ts";
import { invalid } from "../../messages/errors.ts";
import { checkInt64 } from "../../messages/validation.ts";
import { fromBase64 } from "../http/body.ts";

const MAX_INT32 = 2 ** 31 - 1;

const camelCase = (name: string): string =>
  name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** Numbers and booleans may come as text, as they do in a query string and in protobuf's own JSON. */
function scalarOf(type: string, value: unknown, path: string): unknown {
  if (type === "bytes") return fromBase64(value, path);
  if (type === "string") {
    if (typeof value === "string") return value;
    throw invalid(path, "it must be a string.");
  }
  if (type === "bool") {
    if (typeof value === "boolean" || value === "true" || value === "false") return String(value) === "true";
    throw invalid(path, "it must be true or false.");
  }
  const number = typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
  const limit = type === "int32" ? MAX_INT32 : Number.MAX_SAFE_INTEGER;
  if (
    typeof number === "number" &&
    (type === "double" || (Number.isInteger(number) && Math.abs(number) <= limit))
  )
    return number;
  throw invalid(
    path,
    type === "double" ? "it must be a number." : `it must be a whole number of at most ${limit}.`,
  );
}

/** Reads one request. The library's own fromObject takes any mistake for a default. */
class RequestReader {
  #itemCount = 0;

  message(type: protobuf.Type, json: unknown, path: string): Record<string, unknown> {
    if (typeof json !== "object" || json === null || Array.isArray(json))
      throw invalid(path || "body", "it must be an object.");
    const message: Record<string, unknown> = {};
    for (const [name, value] of Object.entries(json)) {
      const at = pathTo(path, name.slice(0, 100));
      const field =
        type.fieldsArray.find((each) => each.name === name) ??
        type.fieldsArray.find((each) => each.name === camelCase(name));
      if (field === undefined)
        throw invalid(
          at,
          `there is no such field. ${type.name} has ${Object.keys(type.fields).join(", ") || "none"}.`,
        );
      if (value === null) continue;
      const conflicting = field.partOf?.oneof.find((other) => other in message);
      if (conflicting !== undefined) throw invalid(at, `it does not go with ${conflicting}.`);
      message[field.name] = field.repeated ? this.#list(field, value, at) : this.#value(field, value, at);
    }
    return message;
  }

  #list(field: protobuf.Field, value: unknown, path: string): unknown[] {
    if (!Array.isArray(value)) throw invalid(path, "it must be a list.");
    this.#itemCount += value.length;
    if (this.#itemCount > MAX_ITEMS)
      throw invalid(path, `a request's lists have at most ${MAX_ITEMS} items in all.`);
    return value.map((item, index) => this.#value(field, item, `${path}[${index}]`));
  }

  #value(field: protobuf.Field, value: unknown, path: string): unknown {
    const { resolvedType, type } = field;
    if (typeof value === "string" && isExact(field) && /^\d{16,19}$/.test(value))
      return checkInt64(BigInt(value), path);
    if (resolvedType instanceof protobuf.Type) return this.message(resolvedType, value, path);
    if (!(resolvedType instanceof protobuf.Enum)) return scalarOf(type, value, path);
    if (Object.entries(resolvedType.values).some((entry) => entry.some((form) => form === value)))
      return value;
    throw invalid(path, `it must be one of ${Object.keys(resolvedType.values).join(", ")}.`);
  }
}

export function fromJson(type: protobuf.Type, json: unknown): object {
  return checkBounds(type, toPlainObject(type, type.fromObject(new RequestReader().message(type, json, ""))));
}
