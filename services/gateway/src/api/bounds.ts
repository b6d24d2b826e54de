import protobuf from "protobufjs";
import { invalid } from "../messages/errors.ts";

/** Kafka's protocol has no room for a longer string. */
const MAX_TEXT_BYTES = 32_767;
/** A tiny item on the wire is a large object in memory, so bytes alone are no bound. */
export const MAX_ITEMS = 500_000;
const LENGTH_DELIMITED = 2;

export const pathTo = (parent: string, name: string): string => (parent === "" ? name : `${parent}.${name}`);

/** Counts the fields of an encoded message and those within it, without decoding them. */
export function countItems(type: protobuf.Type, reader: protobuf.Reader, end: number): number {
  let count = 0;
  while (reader.pos < end && count <= MAX_ITEMS) {
    const tag = reader.uint32();
    const field = type.fieldsById[tag >>> 3];
    count += Number(field?.repeated ?? false);
    if ((tag & 7) !== LENGTH_DELIMITED) reader.skipType(tag & 7);
    else {
      const length = reader.uint32();
      const stop = reader.pos + length;
      if (field?.resolvedType instanceof protobuf.Type) count += countItems(field.resolvedType, reader, stop);
      else if (field?.repeated && field.type !== "string") count += length;
      reader.pos = stop;
    }
  }
  return count;
}

function problemWith(field: protobuf.Field, value: unknown): string | undefined {
  if (typeof value === "string") {
    return value.length * 3 > MAX_TEXT_BYTES && Buffer.byteLength(value) > MAX_TEXT_BYTES
      ? `text has at most ${MAX_TEXT_BYTES} bytes.`
      : undefined;
  }
  if (typeof value !== "number") return undefined;
  if (field.resolvedType instanceof protobuf.Enum)
    return `${value} is not a value of ${field.resolvedType.name}.`;
  if (field.type === "double") return Number.isFinite(value) ? undefined : "it must be a finite number.";
  return Number.isSafeInteger(value) ? undefined : "it must be below 2^53.";
}

/** The path is built only for a fault, since every produced record passes through here. */
function faultIn(type: protobuf.Type, message: object): [path: string, problem: string] | undefined {
  for (const field of type.fieldsArray) {
    const value: unknown = Reflect.get(message, field.name);
    const items: readonly unknown[] = Array.isArray(value) ? value : [value];
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      const inner =
        field.resolvedType instanceof protobuf.Type && item ? faultIn(field.resolvedType, item) : undefined;
      const problem = inner?.[1] ?? problemWith(field, item);
      if (problem !== undefined)
        return [`${field.name}${field.repeated ? `[${index}]` : ""}${inner ? `.${inner[0]}` : ""}`, problem];
    }
  }
  return undefined;
}

/** What holds for every request: text that Kafka can carry, exact numbers and known enum values. */
export function checkBounds<Message extends object>(type: protobuf.Type, message: Message): Message {
  const fault = faultIn(type, message);
  if (fault) throw invalid(...fault);
  return message;
}
