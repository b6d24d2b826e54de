import protobuf from "protobufjs";
import { invalid } from "../messages/errors.ts";

/** Kafka's protocol has no room for a longer string. */
const MAX_TEXT_BYTES = 32_767;
/** A tiny item on the wire is a large object in memory, so bytes alone are no bound. */
export const MAX_ITEMS = 500_000;
const LENGTH_DELIMITED = 2;
/** A schema is no string of Kafka's protocol, and the registry has a limit of its own. */
const SCHEMA_TEXTS = [".millrace.v1.RegisterSchemaRequest.text", ".millrace.v1.CheckSchemaRequest.text"];

export const pathTo = (parent: string, name: string): string => (parent === "" ? name : `${parent}.${name}`);

/** Counts the fields of an encoded message and those within it, without decoding them. */
export function countItems(type: protobuf.Type, reader: protobuf.Reader, end: number): number {
  const { fieldsById } = type;
  let count = 0;
  while (reader.pos < end && count <= MAX_ITEMS) {
    const tag = reader.uint32();
    const field = fieldsById[tag >>> 3];
    if (field?.repeated) count++;
    if ((tag & 7) !== LENGTH_DELIMITED) reader.skipType(tag & 7);
    else {
      const length = reader.uint32();
      const stop = reader.pos + length;
      const inner = field?.resolvedType;
      if (inner && inner instanceof protobuf.Type) count += countItems(inner, reader, stop);
      else if (field?.repeated && field.type !== "string") count += length;
      reader.pos = stop;
    }
  }
  return count;
}

function problemWith(field: protobuf.Field, value: unknown): string | undefined {
  if (typeof value === "string") {
    return value.length * 3 > MAX_TEXT_BYTES &&
      Buffer.byteLength(value) > MAX_TEXT_BYTES &&
      !SCHEMA_TEXTS.includes(field.fullName)
      ? `text has at most ${MAX_TEXT_BYTES} bytes.`
      : undefined;
  }
  if (typeof value !== "number") return undefined;
  if (field.resolvedType instanceof protobuf.Enum)
    return `${value} is not a value of ${field.resolvedType.name}.`;
  if (field.type === "double") return Number.isFinite(value) ? undefined : "it must be a finite number.";
  return Number.isSafeInteger(value) ? undefined : "it must be below 2^53.";
}

type Fault = [path: string, problem: string];

/** Its path is the rest of the way from the item, which is empty for the item itself. */
function faultInItem(field: protobuf.Field, item: unknown): Fault | undefined {
  if (typeof item === "object") {
    const type = field.resolvedType;
    const inner = item !== null && type instanceof protobuf.Type ? faultIn(type, item) : undefined;
    return inner && [`.${inner[0]}`, inner[1]];
  }
  const problem = problemWith(field, item);
  return problem === undefined ? undefined : ["", problem];
}

/** Nothing is allocated unless there is a fault, since every produced record passes through here. */
function faultIn(type: protobuf.Type, message: object): Fault | undefined {
  for (const field of type.fieldsArray) {
    if (field.bytes) continue;
    const value = (message as Record<string, unknown>)[field.name];
    if (value === undefined) continue;
    if (!Array.isArray(value)) {
      const fault = faultInItem(field, value);
      if (fault) return [`${field.name}${fault[0]}`, fault[1]];
      continue;
    }
    for (let index = 0; index < value.length; index++) {
      const fault = faultInItem(field, value[index]);
      if (fault) return [`${field.name}[${index}]${fault[0]}`, fault[1]];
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
