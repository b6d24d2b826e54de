import { createRegistry, fromBinary, type Registry, toBinary } from "@bufbuild/protobuf";
import {
  type FieldDescriptorProto,
  type FileDescriptorProto,
  FileDescriptorProtoSchema,
  FieldDescriptorProto_Label as Label,
  FieldDescriptorProto_Type as Type,
} from "@bufbuild/protobuf/wkt";
import { LimitError, messageOf, quote, SchemaError } from "../model/errors.ts";
import type { Budget } from "../model/limits.ts";
import { checkPayload } from "./check-payload.ts";
import { elementsOf, type MessageElement } from "./elements.ts";
import { readOptions } from "./options.ts";
import { stringLiteral } from "./text/literals.ts";
import { printProto } from "./text/print.ts";
import { camelCase, mapEntryName, type OptionStatement, type ProtoSource } from "./text/source.ts";

/** Any statement of a .proto file has a character that base64 lacks. */
export const isDescriptor = (text: string): boolean =>
  /^[A-Za-z\d+][A-Za-z\d+/\r\n]*={0,2}$/.test(text.trim());

export const writeDescriptor = (file: FileDescriptorProto): string =>
  Buffer.from(toBinary(FileDescriptorProtoSchema, file)).toString("base64");

function reading<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof SchemaError || error instanceof LimitError) throw error;
    throw new SchemaError(
      `This is neither the text of a .proto file nor a descriptor in base64. ${messageOf(error)}`,
    );
  }
}

export function readDescriptor(base64: string, budget: Budget): FileDescriptorProto {
  const bytes = Buffer.from(base64, "base64");
  return reading(() => {
    checkPayload(FileDescriptorProtoSchema, bytes, createRegistry(), budget);
    return fromBinary(FileDescriptorProtoSchema, bytes);
  });
}

/** The text is then parsed like any other, so that a descriptor meets the same checks. */
export function descriptorToText(
  file: FileDescriptorProto,
  withImports: () => Registry,
  budget: Budget,
): string {
  const { messages, fields, optionOwners } = elementsOf(file);
  const source: ProtoSource = { file, options: new Map(), maps: new Map() };
  const registry = optionOwners.some(({ proto }) => proto.options?.$unknown) ? withImports() : undefined;
  for (const { proto, optionsSchema } of optionOwners) {
    const { options } = proto;
    if (options)
      source.options.set(
        proto,
        reading(() => readOptions(optionsSchema, options, registry, budget)),
      );
  }
  for (const { proto: field } of fields) {
    if (field.type === Type.GROUP)
      throw new SchemaError(`The field ${quote(field.name)} is a group. Use a message.`);
    source.options.set(field, [...fieldStatements(field), ...(source.options.get(field) ?? [])]);
  }
  for (const message of messages) findMaps(message, source.maps);
  return printProto(source);
}

function fieldStatements(field: FieldDescriptorProto): OptionStatement[] {
  const statements: OptionStatement[] = [];
  if (Object.hasOwn(field, "defaultValue"))
    statements.push({ name: ["default"], value: defaultLiteral(field) });
  if (Object.hasOwn(field, "jsonName") && field.jsonName !== camelCase(field.name))
    statements.push({ name: ["json_name"], value: stringLiteral(field.jsonName) });
  return statements;
}

function defaultLiteral({ name, type, defaultValue }: FieldDescriptorProto): string {
  if (type === Type.STRING) return stringLiteral(defaultValue);
  // That of a bytes field is escaped already.
  if (type === Type.BYTES)
    return `"${defaultValue.replace(/\\.?|["\n]/gs, (part) => (part.length === 2 ? part : stringLiteral(part).slice(1, -1)))}"`;
  if (/^[\w.+-]+$/.test(defaultValue)) return defaultValue;
  throw new SchemaError(`The default of ${quote(name)} is not a value of its type.`);
}

/**
 * Parsing `map<K, V>` puts its entry after the other nested messages. An entry that comes before one is therefore
 * written out as a message, or the message indexes in that client's records would name another type.
 */
function findMaps({ proto, fullName }: MessageElement, maps: ProtoSource["maps"]): void {
  const repeated = new Map(
    proto.field
      .filter(({ label }) => label === Label.REPEATED)
      .map((field) => [mapEntryName(field.name), field]),
  );
  for (const entry of proto.nestedType.toReversed()) {
    const field = repeated.get(entry.name);
    const isEntry = entry.options?.mapEntry && entry.field.map(({ number }) => number).join() === "1,2";
    if (!isEntry || field?.typeName !== `.${fullName}.${entry.name}`) return;
    maps.set(field, entry);
  }
}
