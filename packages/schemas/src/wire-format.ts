import { RecordError } from "./model/errors.ts";
import type { CodecOptions, JsonStyle, ParsedSchema } from "./model/types.ts";

/** Newer clients can name the schema in one of these headers, and then the key or value has no prefix. */
export const SCHEMA_ID_HEADERS = { key: "__key_schema_id", value: "__value_schema_id" } as const;

const MAGIC_ID = 0;
const MAGIC_GUID = 1;
const ID_PREFIX_BYTES = 5;
const GUID_PREFIX_BYTES = 17;
const MAX_MESSAGE_INDEXES = 32;

/** A GUID is in lower case, with dashes. */
export type SchemaId = { readonly id: number } | { readonly guid: string };

/** Which schema a key or value names, in the header if it has one. It is undefined for other data. */
export function readSchemaId(data: Uint8Array, header?: Uint8Array | null): SchemaId | undefined {
  const prefix = header ?? data;
  const bytes = Buffer.from(prefix.buffer, prefix.byteOffset, prefix.length);
  if (bytes[0] === MAGIC_ID && bytes.length >= ID_PREFIX_BYTES) return { id: bytes.readInt32BE(1) };
  if (bytes[0] !== MAGIC_GUID || bytes.length < GUID_PREFIX_BYTES) return undefined;
  const hex = bytes.toString("hex", 1, GUID_PREFIX_BYTES);
  return { guid: hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-") };
}

export interface DecodedRecord {
  readonly json: string;
  /** The Protobuf message that it holds. For the other formats it is the schema's name. */
  readonly name: string | undefined;
}

export interface DecodeOptions extends Omit<CodecOptions, "messageIndexes"> {
  /** The header that was given to `readSchemaId`. */
  readonly header?: Uint8Array | null | undefined;
}

/** Decodes a whole key or value with the schema that `readSchemaId` named. It throws only `RecordError`. */
export function decodeRecord(
  schema: ParsedSchema,
  data: Uint8Array,
  { header, ...options }: DecodeOptions = {},
): DecodedRecord {
  const id = readSchemaId(data, header);
  if (id === undefined) throw new RecordError("The record does not start with a schema id.");
  const afterId = (header ?? data).subarray("id" in id ? ID_PREFIX_BYTES : GUID_PREFIX_BYTES);
  if (schema.type !== "PROTOBUF")
    return { json: schema.decode(header ? data : afterId, options), name: schema.name };

  const { messageIndexes, rest } = readMessageIndexes(afterId);
  const json = schema.decode(header ? data : rest, { ...options, messageIndexes });
  const message = schema.messageTypes.find(
    ({ indexes }) =>
      indexes.length === messageIndexes.length && indexes.every((index, at) => index === messageIndexes[at]),
  );
  return { json, name: message?.name };
}

export interface EncodeOptions {
  readonly style?: JsonStyle | undefined;
  /** A Protobuf message's full name, or the end of it if that is unambiguous. The default is the first message. */
  readonly messageName?: string | undefined;
}

/** Makes a whole key or value, with the schema's id in front. It throws only `RecordError`. */
export function encodeRecord(
  schema: ParsedSchema,
  id: number,
  json: string,
  { style, messageName }: EncodeOptions = {},
): Buffer {
  const prefix = Buffer.alloc(ID_PREFIX_BYTES);
  prefix.writeInt32BE(id, 1);
  if (schema.type !== "PROTOBUF") {
    if (messageName)
      throw new RecordError(`A message name is for Protobuf, and the schema is ${schema.type}.`);
    return Buffer.concat([prefix, schema.encode(json, { style })]);
  }
  const messageIndexes = messageName ? findMessage(schema, messageName) : [0];
  const payload = schema.encode(json, { style, messageIndexes });
  return Buffer.concat([prefix, writeMessageIndexes(messageIndexes), payload]);
}

function findMessage({ messageTypes }: ParsedSchema, wanted: string): readonly number[] {
  const exact = messageTypes.find(({ name }) => name === wanted || `.${name}` === wanted);
  const [match, other] = exact ? [exact] : messageTypes.filter(({ name }) => name.endsWith(`.${wanted}`));
  if (match !== undefined && other === undefined) return match.indexes;
  const names = messageTypes.slice(0, 20).map(({ name }) => name);
  throw new RecordError(
    `The schema has ${match ? "more than one" : "no"} message named ${JSON.stringify(wanted.slice(0, 200))}. It has ${names.join(", ") || "none"}.`,
  );
}

/** The path to a message within its file, as zigzag varints with the count first. A count of 0 means `[0]`. */
export function readMessageIndexes(bytes: Uint8Array): { messageIndexes: number[]; rest: Uint8Array } {
  let at = 0;
  const malformed = () => new RecordError("The Protobuf message indexes after the schema id are malformed.");
  const next = (): number => {
    let zigzag = 0;
    for (let shift = 0; shift < 28; shift += 7) {
      const byte = bytes[at++];
      if (byte === undefined) break;
      zigzag |= (byte & 0x7f) << shift;
      if (byte >= 0x80) continue;
      if (zigzag % 2 === 1) break;
      return zigzag / 2;
    }
    throw malformed();
  };
  const count = next();
  if (count > MAX_MESSAGE_INDEXES) throw malformed();
  const messageIndexes = count === 0 ? [0] : Array.from({ length: count }, next);
  return { messageIndexes, rest: bytes.subarray(at) };
}

export function writeMessageIndexes(indexes: readonly number[]): Uint8Array {
  if (indexes.length === 1 && indexes[0] === 0) return Uint8Array.of(0);
  const bytes: number[] = [];
  for (const value of [indexes.length, ...indexes]) {
    let zigzag = value * 2;
    for (; zigzag >= 0x80; zigzag >>>= 7) bytes.push((zigzag & 0x7f) | 0x80);
    bytes.push(zigzag);
  }
  return Uint8Array.from(bytes);
}
