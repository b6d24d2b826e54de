import { type Static, Type } from "typebox";
import { listBrokers } from "../../admin/cluster.ts";
import { describeConfigs } from "../../admin/configs.ts";
import { listOffsets, partitionLayout, topicLayout, topicLayouts } from "../../admin/describe-topics.ts";
import { failureOf, invalid } from "../../messages/errors.ts";
import type { Partition, Position, ProduceResult } from "../../messages/types.ts";
import { isRetriable, NOT_RETRIABLE, RETRIABLE } from "../http/errors.ts";
import { type Format, formatNamedBy, hasSchema, toBytes } from "../http/record-formats.ts";
import { ExactInt64, Int32, List, Maybe, Strict, Text, toExactInt64 } from "../json/json-schemas.ts";
import { itemsOf, membersOf } from "../json/json-text.ts";
import { type RestRequest, route } from "../routing/route.ts";
import { REPLIES } from "./replies.ts";
import { type EncodedPart, encodePart, SCHEMA_FIELDS } from "./schema-records.ts";

const Records = Strict({
  records: List(
    Strict({
      key: Type.Optional(Type.Unknown()),
      value: Type.Optional(Type.Unknown()),
      partition: Maybe(Int32),
      timestamp: Maybe(ExactInt64),
      headers: Maybe(
        List(
          Strict({
            key: Text,
            value: Maybe(Type.String({ description: "Base64 in the binary format, and otherwise text." })),
          }),
        ),
      ),
    }),
    1,
  ),
  ...SCHEMA_FIELDS,
});

function partitionView({ partition, leader, replicas, isr }: Partition): object {
  return {
    partition,
    leader,
    replicas: replicas.map((broker) => ({
      broker,
      leader: broker === leader,
      in_sync: isr.includes(broker),
    })),
  };
}

function offsetView({ partition, offset, failure }: ProduceResult): object {
  if (failure === null) return { partition, offset, error_code: null, error: null };
  return {
    partition: null,
    offset: null,
    error_code: isRetriable(failure) ? RETRIABLE : NOT_RETRIABLE,
    error: failure.message,
    outcome_unknown: failure.outcomeUnknown || undefined,
  };
}

type ProduceRequest = RestRequest<Static<typeof Records>>;

async function readPart(
  request: ProduceRequest,
  format: Format,
  part: "key" | "value",
  sources: readonly ReadonlyMap<string, string>[],
): Promise<EncodedPart> {
  if (hasSchema(format)) return encodePart(request, format, part, sources);
  const payloads = request.body.records.map((record, index) =>
    toBytes(format, record[part], sources[index]?.get(part), `records[${index}].${part}`),
  );
  return { schemaId: null, payloads };
}

async function produceRecords(request: ProduceRequest, partition?: number): Promise<object> {
  const { call, modules, body, text, contentType, param } = request;
  // A Content-Type that names a format says whether a schema is meant. Any other leaves room for a mistake.
  const schemaField = Object.entries(body).find(
    ([name, value]) => name in SCHEMA_FIELDS && value !== null,
  )?.[0];
  if (schemaField !== undefined && formatNamedBy(contentType) === undefined)
    throw invalid(
      schemaField,
      "name its format in Content-Type, such as application/vnd.kafka.avro.v2+json.",
    );
  const format = formatNamedBy(contentType) ?? (contentType === "application/json" ? "json" : "binary");
  const sources = format === "binary" ? [] : itemsOf(membersOf(text).get("records") ?? "").map(membersOf);
  const keys = await readPart(request, format, "key", sources);
  const values = await readPart(request, format, "value", sources);
  const records = body.records.map((record, index) => ({
    topic: "",
    partition: partition ?? record.partition ?? undefined,
    key: keys.payloads[index],
    value: values.payloads[index],
    timestampMs:
      record.timestamp === undefined || record.timestamp === null
        ? undefined
        : toExactInt64(record.timestamp, `records[${index}].timestamp`),
    headers: (record.headers ?? []).map(({ key, value }, at) => ({
      key,
      value: toBytes(
        format === "binary" ? format : "text",
        value,
        undefined,
        `records[${index}].headers[${at}].value`,
      ),
    })),
  }));
  const { results } = await modules.producers.produce(call, {
    topic: param("topic"),
    records,
    options: null,
    atomic: false,
    transactionalId: "",
  });
  return { offsets: results.map(offsetView), key_schema_id: keys.schemaId, value_schema_id: values.schemaId };
}

export const topicRoutes = [
  route({
    method: "GET",
    path: "/brokers",
    summary: "Lists the ids of the live brokers.",
    access: "filtered",
    documented: { response: REPLIES.brokers },
    handle: async ({ call, modules }) => ({
      brokers: (await listBrokers(call, modules.gatewayInfo)).map(({ id }) => id),
    }),
  }),
  route({
    method: "GET",
    path: "/topics",
    summary: "Lists the names of the topics.",
    access: "filtered",
    documented: { response: REPLIES.topicNames },
    handle: async ({ call }) => (await topicLayouts(call)).map(({ name }) => name),
  }),
  route({
    method: "GET",
    path: "/topics/{topic}",
    summary: "Shows a topic's partitions, and its configs if the caller may see them.",
    access: "checked",
    documented: { response: REPLIES.topic },
    async handle({ call, param }) {
      const { name, partitions } = await topicLayout(call, param("topic"));
      const { configs } = await describeConfigs(call, { resource: { topic: name }, names: [] }).catch(
        (error: unknown) => {
          if (failureOf(error).code !== "PERMISSION_DENIED") throw error;
          return { configs: [] };
        },
      );
      return {
        name,
        configs: Object.fromEntries(configs.map((config) => [config.name, config.value ?? null])),
        partitions: partitions.map(partitionView),
      };
    },
  }),
  route({
    method: "POST",
    path: "/topics/{topic}",
    summary:
      "Writes records. Keys and values are JSON with application/json or application/vnd.kafka.json.v2+json, and base64 with application/vnd.kafka.binary.v2+json. With avro, protobuf or jsonschema in place of binary, they are JSON that a schema encodes. The answer has an offset or an error for each.",
    access: "checked",
    documented: { response: REPLIES.produced },
    body: Records,
    handle: (request) => produceRecords(request),
  }),
  route({
    method: "GET",
    path: "/topics/{topic}/partitions",
    summary: "Lists a topic's partitions.",
    access: "checked",
    documented: { response: REPLIES.partitions },
    handle: async ({ call, param }) =>
      (await topicLayout(call, param("topic"))).partitions.map(partitionView),
  }),
  route({
    method: "GET",
    path: "/topics/{topic}/partitions/{partition}",
    summary: "Shows a partition's leader and replicas.",
    access: "checked",
    documented: { response: REPLIES.partition },
    handle: async ({ call, param, numberParam }) =>
      partitionView(await partitionLayout(call, param("topic"), numberParam("partition"))),
  }),
  route({
    method: "POST",
    path: "/topics/{topic}/partitions/{partition}",
    summary: "Writes records to one partition.",
    access: "checked",
    documented: { response: REPLIES.produced },
    body: Records,
    handle: (request) => produceRecords(request, request.numberParam("partition")),
  }),
  route({
    method: "GET",
    path: "/topics/{topic}/partitions/{partition}/offsets",
    summary: "Shows a partition's first offset and its end.",
    access: "checked",
    documented: { response: REPLIES.bounds },
    async handle({ call, param, numberParam }) {
      const request = {
        topic: param("topic"),
        partitions: [numberParam("partition")],
        isolation: "ISOLATION_UNSPECIFIED" as const,
      };
      const at = async (position: Position): Promise<number | bigint | undefined> =>
        (await listOffsets(call, { ...request, position })).offsets[0]?.offset;
      return { beginning_offset: await at({ earliest: true }), end_offset: await at({ latest: true }) };
    },
  }),
];
