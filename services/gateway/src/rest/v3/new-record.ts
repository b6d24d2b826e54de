import { type Static, Type } from "typebox";
import { invalid } from "../../messages/errors.ts";
import type { ProduceRecord, ProduceResult } from "../../messages/types.ts";
import { toBytes } from "../http/record-formats.ts";
import { Int32, List, Maybe, Strict, Text, Time, timeOf } from "../json/json-schemas.ts";
import { membersOf } from "../json/json-text.ts";

const FORMATS = { BINARY: "binary", JSON: "json", STRING: "text" } as const;
const WITHOUT_SCHEMA = "schemas are not supported. Send the type BINARY, JSON or STRING, with no schema.";

const Unsupported = Type.Optional(Type.Unknown({ description: "Only null." }));
const SCHEMA_FIELDS = {
  subject: Unsupported,
  subject_name_strategy: Unsupported,
  schema_id: Unsupported,
  schema_version: Unsupported,
  schema: Unsupported,
};
const Data = Strict({
  type: Maybe(Type.Enum(["BINARY", "JSON", "STRING"])),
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

const Size = Type.Optional(Type.Object({ type: Type.String(), size: Type.Integer() }));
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

/** `text` is the record's own JSON, which keeps every digit of its numbers. */
export function readRecord(given: Static<typeof NewRecord>, text: string): ParsedRecord {
  const sources = membersOf(text);
  const [key, value] = (["key", "value"] as const).map((part) => {
    const [schemaField] =
      Object.entries(given[part] ?? {}).find(([name, field]) => name in SCHEMA_FIELDS && field !== null) ??
      [];
    if (schemaField !== undefined) throw invalid(`${part}.${schemaField}`, WITHOUT_SCHEMA);
    const type = given[part]?.type ?? "JSON";
    const source = type === "JSON" ? membersOf(sources.get(part) ?? "").get("data") : undefined;
    const bytes = toBytes(FORMATS[type], given[part]?.data, source, `${part}.data`);
    return { bytes, report: bytes && { type, size: bytes.length } };
  });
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
