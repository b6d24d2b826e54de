import { stringifyExactly } from "@millrace/protocol";
import { type Static, Type } from "typebox";
import { checkTopic } from "../../core/checks.ts";
import { failureOf, invalid } from "../../core/failure.ts";
import type { Failure, ProduceRecord } from "../../core/messages.ts";
import { produceStream, type StreamedRecords } from "../../core/produce/produce.ts";
import { chunksOf, parseJson } from "../body.ts";
import { failureBody } from "../errors.ts";
import { toBytes } from "../formats.ts";
import { membersOf } from "../json-text.ts";
import { type Exchange, Reply, route } from "../route.ts";
import { checkerOf, exactOf, Int32, Int64, List, Maybe, Strict, Text } from "../schemas.ts";
import { jsonObjects } from "./json-stream.ts";
import { Place } from "./resources.ts";
import { TOPIC } from "./topics.ts";

const FORMATS = { BINARY: "binary", JSON: "json", STRING: "text" } as const;

const Data = Maybe(
  Strict({ type: Maybe(Type.Enum(["BINARY", "JSON", "STRING"])), data: Type.Optional(Type.Unknown()) }),
);
const NewRecord = Strict({
  partition_id: Maybe(Int32),
  headers: Maybe(List(Strict({ name: Text, value: Maybe(Type.String({ description: "Base64." })) }))),
  key: Data,
  value: Data,
  timestamp: Maybe(Type.Union([Type.String({ description: "Such as 2026-02-05T19:14:42Z." }), Int64])),
});

const checkRecord = checkerOf(NewRecord, "body");

function timeOf(timestamp: string | number | undefined): number | bigint | undefined {
  if (typeof timestamp === "string" && /^\d{16,19}$/.test(timestamp)) return exactOf(timestamp, "timestamp");
  const timeMs = typeof timestamp === "string" ? Date.parse(timestamp) : timestamp;
  if (timeMs === undefined || timeMs >= 0) return timeMs;
  throw invalid("timestamp", "give a time from 1970 on, such as 2026-02-05T19:14:42Z.");
}

/** The record, and what its report will say of its key and value. */
function readRecord(given: Static<typeof NewRecord>, text: string): { record: ProduceRecord; sizes: object } {
  const sources = membersOf(text);
  const [key, value] = (["key", "value"] as const).map((part) => {
    const type = given[part]?.type ?? "JSON";
    const source = type === "JSON" ? membersOf(sources.get(part) ?? "").get("data") : undefined;
    const bytes = toBytes(FORMATS[type], given[part]?.data, source, `${part}.data`);
    return { bytes, report: bytes && { type, size: bytes.length } };
  });
  const headers = (given.headers ?? []).map((header, index) => ({
    key: header.name,
    value: toBytes("binary", header.value, undefined, `headers[${index}].value`),
  }));
  const record = {
    topic: "",
    partition: given.partition_id ?? undefined,
    key: key?.bytes,
    value: value?.bytes,
    headers,
    timestampMs: timeOf(given.timestamp ?? undefined),
  };
  return { record, sizes: { key: key?.report, value: value?.report } };
}

async function* reports(
  { call, request }: Exchange,
  clusterId: string,
  topic: string,
): AsyncGenerator<string> {
  const awaited: object[] = [];
  function requestFor(bytes: Buffer): StreamedRecords | Failure {
    try {
      const { text, value } = parseJson(bytes);
      const { record, sizes } = readRecord(checkRecord(value), text);
      awaited.push(sizes);
      return { topic, records: [record], options: null };
    } catch (error) {
      awaited.push({});
      return failureOf(error);
    }
  }
  async function* requests(): AsyncGenerator<StreamedRecords | Failure> {
    for await (const bytes of jsonObjects(chunksOf(request), call.core.settings["gateway.max.request.bytes"]))
      yield requestFor(bytes);
  }

  // The status goes at once, since a client may wait for it before it sends a record.
  yield "";
  for await (const { results } of produceStream(call, requests())) {
    for (const { partition, offset, timestampMs, failure } of results) {
      const sizes = awaited.shift();
      // A time past the year 275,760 has no date, so it is given as a number.
      const timestamp = new Date(Number(timestampMs)).toJSON() ?? timestampMs;
      const report = failure
        ? failureBody(failure, "v3")
        : {
            error_code: 200,
            cluster_id: clusterId,
            topic_name: topic,
            partition_id: partition,
            offset,
            timestamp,
            ...sizes,
          };
      yield `${stringifyExactly(report)}\r\n`;
    }
  }
}

export const recordRoutes = [
  route({
    method: "POST",
    path: `${TOPIC}/records`,
    summary:
      "Writes one record, or a stream of them. The status is 200, and each record gets a report with its own error_code, in order.",
    access: "checked",
    isStream: true,
    readsBody: true,
    documented: { body: NewRecord },
    handle: async (exchange) =>
      new Reply(
        200,
        reports(exchange, Place.of(exchange).clusterId, checkTopic(exchange.param("topic"))),
        "application/json",
      ),
  }),
];
