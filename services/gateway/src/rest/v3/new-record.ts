import { type Static, Type } from "typebox";
import { invalid } from "../../messages/errors.ts";
import type { ProduceRecord, ProduceResult } from "../../messages/types.ts";
import { toBytes } from "../http/record-formats.ts";
import { Int32, List, Maybe, Strict, Text, Time, timeOf } from "../json/json-schemas.ts";
import { membersOf } from "../json/json-text.ts";
import { type ChosenSchemas, choiceOf, fieldOf, SCHEMA_FIELDS } from "./schema-choice.ts";

const FORMATS = { BINARY: "binary", JSON: "json", STRING: "text" } as const;
const SCHEMA_TYPES = { AVRO: "AVRO", PROTOBUF: "PROTOBUF", JSONSCHEMA: "JSON" } as const;

const Data = Strict({
  type: Maybe(Type.Enum(["BINARY", "JSON", "STRING", "AVRO", "PROTOBUF", "JSONSCHEMA"])),
  data: Type.Optional(Type.Unknown()),
  ...SCHEMA_FIELDS,
});
export const NewRecord = Strict({
  partition_id: Maybe(Int32),
  headers: Maybe(List(Strict({ name: Text, value: Maybe(Type.String({ description: "Base64." })) }))),
  key: Maybe(Data),
  value: Maybe(Data),
  timestamp: Maybe(Time),
});

const Size = Type.Optional(
  Type.Object({
    type: Type.String(),
    size: Type.Integer(),
    subject: Type.Optional(Type.String()),
    schema_id: Type.Optional(Type.Integer()),
    schema_version: Type.Optional(Type.Integer()),
  }),
);
export const Written = Type.Object({
  cluster_id: Type.String(),
  topic_name: Type.String(),
  partition_id: Type.Integer(),
  offset: Type.Integer(),
  timestamp: Type.Union([Type.String(), Type.Integer()]),
  key: Size,
  value: Size,
});

/** A record, and what its report will say of its key and value. */
export interface ParsedRecord {
  readonly record: ProduceRecord;
  readonly sizes: object;
}

const isPlain = (type: string): type is keyof typeof FORMATS => Object.hasOwn(FORMATS, type);

/** `text` is the part's own JSON. */
async function readPart(
  part: "key" | "value",
  given: Static<typeof Data>,
  text: string,
  schemas: ChosenSchemas,
): Promise<{ bytes?: Buffer | undefined; report?: object | undefined }> {
  const [type, field] = [given.type ?? "JSON", `${part}.data`];
  const choice = choiceOf(part, isPlain(type) ? undefined : SCHEMA_TYPES[type], given);
  const source = type === "BINARY" || type === "STRING" ? undefined : membersOf(text).get("data");
  if (isPlain(type) && choice === undefined) {
    const bytes = toBytes(FORMATS[type], given.data, source, field);
    return { bytes, report: bytes && { type, size: bytes.length } };
  }
  if (choice && given.type && isPlain(given.type))
    throw invalid(fieldOf(choice), `it does not go with the type ${type}.`);
  if (choice === undefined || source === "null" || given.data === undefined) return {};
  const encoder = await schemas.encoderFor(choice);
  const bytes = encoder.encode(source ?? "", field, { style: "standard" });
  const { subject, id: schema_id, version: schema_version, type: found } = encoder.stored;
  const named = found === "JSON" ? "JSONSCHEMA" : found;
  return { bytes, report: { type: named, size: bytes.length, subject, schema_id, schema_version } };
}

/** `text` is the record's own JSON, which keeps every digit of its numbers. */
export async function readRecord(
  given: Static<typeof NewRecord>,
  text: string,
  schemas: ChosenSchemas,
): Promise<ParsedRecord> {
  const sources = membersOf(text);
  const key = given.key && (await readPart("key", given.key, sources.get("key") ?? "", schemas));
  const value = given.value && (await readPart("value", given.value, sources.get("value") ?? "", schemas));
  const headers = (given.headers ?? []).map((header, index) => ({
    key: header.name,
    value: toBytes("binary", header.value, undefined, `headers[${index}].value`),
  }));
  const { partition_id: partition = null, timestamp = null } = given;
  const record = {
    topic: "",
    partition: partition ?? undefined,
    key: key?.bytes,
    value: value?.bytes,
    headers,
    timestampMs: timestamp === null ? undefined : timeOf(timestamp, "timestamp"),
  };
  return { record, sizes: { key: key?.report, value: value?.report } };
}

export function writtenView(
  clusterId: string,
  topic: string,
  { partition, offset, timestampMs }: ProduceResult,
  sizes?: object,
): object {
  // A time past the year 275,760 has no date, so it is given as a number.
  const timestamp = new Date(Number(timestampMs)).toJSON() ?? timestampMs;
  return { cluster_id: clusterId, topic_name: topic, partition_id: partition, offset, timestamp, ...sizes };
}
