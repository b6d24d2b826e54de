import { sleep } from "@millrace/runtime";
import { type Static, Type } from "typebox";
import { findTopic } from "../../kafka/topics.ts";
import { invalid, toGatewayError } from "../../messages/errors.ts";
import type { Position, ReadRecord, RequestOf, ResponseOf } from "../../messages/types.ts";
import {
  bytesIn,
  contentTypeOf,
  type Format,
  formatNamedBy,
  hasSchema,
  renderRecord,
  renderRecords,
  V2_FORMATS,
} from "../http/record-formats.ts";
import { ExactInt64, Int32, Strict, Text, toExactInt64 } from "../json/json-schemas.ts";
import { LargeValues } from "../json/large-values.ts";
import { Reply, type RestRequest, route } from "../routing/route.ts";
import { REPLIES } from "./replies.ts";

const DEFAULT_COUNT = 100;
const MAX_PAGE_BYTES = 8 * 1024 * 1024;

const SELECTION = {
  partition: Type.Optional(Int32),
  offset: Type.Optional(
    Type.String({
      pattern: "^(earliest|latest|-?\\d{1,15})$",
      description: "An offset, earliest, latest, or -N for the last N.",
    }),
  ),
  timestamp: Type.Optional(ExactInt64),
  format: Type.Optional(
    Type.Enum([...V2_FORMATS, "text"], { description: "Left out, it is what Accept names, or json." }),
  ),
  isolation: Type.Optional(Type.Enum(["read_uncommitted", "read_committed"])),
  key: Type.Optional(Text),
  contains: Type.Optional(Text),
};
const Tail = Strict(SELECTION);
const Page = Strict({
  ...SELECTION,
  count: Type.Optional(
    Type.Integer({ minimum: 1, maximum: 10_000, description: `${DEFAULT_COUNT} if it is left out.` }),
  ),
});

type ReadRequest = RestRequest<unknown, Static<typeof Tail>>;

function startOf({ offset, timestamp }: Static<typeof Tail>): Position | undefined {
  if (offset !== undefined && timestamp !== undefined)
    throw invalid("timestamp", "it does not go with offset.");
  if (timestamp !== undefined) return { timestampMs: toExactInt64(timestamp, "timestamp") };
  if (offset === undefined) return undefined;
  if (offset === "earliest" || offset === "latest") return { [offset]: true };
  return offset.startsWith("-") ? { beforeEnd: -Number(offset) } : { offset: Number(offset) };
}

const formatOf = ({ query, raw }: ReadRequest): Format =>
  query.format ?? formatNamedBy(raw.headers.accept) ?? "json";

function requestOf(request: ReadRequest): RequestOf<"Read"> {
  const { query, param } = request;
  const { partition, key, contains, isolation } = query;
  const filter = {
    key: key === undefined ? null : { equals: Buffer.from(key), ignoreCase: false },
    anywhere: contains === undefined ? null : { contains, ignoreCase: false },
    value: null,
    headers: [],
  };
  return {
    topic: param("topic"),
    partitions: partition === undefined ? [] : [{ partition }],
    start: startOf(query) ?? null,
    end: null,
    follow: false,
    isolation: isolation === "read_committed" ? "ISOLATION_READ_COMMITTED" : "ISOLATION_READ_UNCOMMITTED",
    maxRecords: 0,
    filter,
    decode: hasSchema(formatOf(request)),
  };
}

/** A filter sees the JSON that the reply has, or else the JSON that the console shows. */
function read(
  { modules, call }: ReadRequest,
  request: RequestOf<"Read">,
  growsWithTopic: boolean,
): AsyncGenerator<ResponseOf<"Read">> {
  return modules.readers.read(call, request, growsWithTopic, request.decode ? "standard" : "plain");
}

async function page(request: RestRequest<unknown, Static<typeof Page>>): Promise<Reply> {
  let records: ReadRecord[] = [];
  let bytes = 0;
  const maxRecords = request.query.count ?? DEFAULT_COUNT;
  for await (const response of read(request, { ...requestOf(request), maxRecords }, false)) {
    records = records.concat(response.records);
    bytes += bytesIn(response.records);
    if (bytes >= MAX_PAGE_BYTES) break;
  }
  const format = formatOf(request);
  return new Reply(
    200,
    renderRecords(records, format),
    formatNamedBy(request.raw.headers.accept) ? contentTypeOf(format) : "application/json",
  );
}

/** An event's id holds the next offset of every partition, such as 0:12,1:7. */
function resumed(lastEventId: string): RequestOf<"Read">["partitions"] {
  return lastEventId.split(",").map((pair) => {
    const [, partition, offset] = /^(\d{1,9}):(\d{1,15})$/.exec(pair) ?? [];
    if (offset === undefined) throw invalid("Last-Event-ID", "it must be the id of an event of this stream.");
    return { partition: Number(partition), startOffset: Number(offset) };
  });
}

/** Partitions that were added while the client was away are read from their beginning. */
async function withNewPartitions(
  { call, param }: ReadRequest,
  known: RequestOf<"Read">["partitions"],
): Promise<RequestOf<"Read">["partitions"]> {
  const numbers = new Set(known.map(({ partition }) => partition));
  const { partitions } = await findTopic(call, param("topic"));
  const added = partitions.filter(({ index }) => !numbers.has(index));
  return [...known, ...added.map(({ index }) => ({ partition: index, startOffset: 0 }))];
}

/** Gives undefined whenever nothing has come for a while. */
async function* withIdleTicks(
  { call, settings }: ReadRequest,
  responses: AsyncIterator<ResponseOf<"Read">>,
): AsyncGenerator<ResponseOf<"Read"> | undefined> {
  const intervalMs = settings["gateway.keepalive.ms"];
  try {
    for (let next = responses.next(); ; ) {
      const waited = new AbortController();
      const result = await Promise.race([next, sleep(call.clock, intervalMs, waited.signal)]).finally(() =>
        waited.abort(),
      );
      if (result?.done) return;
      yield result?.value;
      if (result) next = responses.next();
    }
  } finally {
    // The read may be waiting for records, and then ends only with the call.
    responses.return?.().catch((error: unknown) => toGatewayError(error, call.host));
  }
}

async function* events(
  request: ReadRequest,
  responses: AsyncIterator<ResponseOf<"Read">>,
  format: Format,
): AsyncGenerator<string> {
  const offsets = new Map<number, number>();
  for await (const response of withIdleTicks(request, responses)) {
    if (response === undefined) {
      yield ": still here\n\n";
      continue;
    }
    for (const { partition, nextOffset } of response.progress) offsets.set(partition, nextOffset);
    const id = `id: ${[...offsets].map((pair) => pair.join(":")).join(",")}\n`;
    const large = new LargeValues();
    const data = response.records.map((record) => `data: ${renderRecord(record, format, large)}\n`);
    // Only the last event of a run has an id, so a client that resumes may see the run again and misses nothing.
    yield* large.expand(`${data.join("\n")}${id}\n`);
  }
}

export const v2RecordRoutes = [
  route({
    method: "GET",
    path: "/topics/{topic}/records",
    summary:
      "Reads records with no consumer instance, from the oldest unless told otherwise. key is an exact key, and contains is text anywhere in a record.",
    access: "checked",
    documented: { response: REPLIES.records },
    query: Page,
    handle: page,
  }),
  route({
    method: "GET",
    path: "/topics/{topic}/partitions/{partition}/records",
    summary: "Reads one partition's records with no consumer instance.",
    access: "checked",
    documented: { response: REPLIES.records },
    query: Strict(Type.Omit(Page, ["partition"]).properties),
    handle: (request) =>
      page({ ...request, query: { ...request.query, partition: request.numberParam("partition") } }),
  }),
  route({
    method: "GET",
    path: "/topics/{topic}/tail",
    summary:
      "Follows a topic as server-sent events, one for each record, from its end unless told otherwise. Last-Event-ID resumes.",
    access: "checked",
    isStream: true,
    query: Tail,
    async handle(request) {
      const readRequest = { ...requestOf(request), follow: true };
      readRequest.start ??= { latest: true };
      const lastEventId = request.raw.headers["last-event-id"]?.toString();
      const isWholeTopic = request.query.partition === undefined;
      if (lastEventId) {
        const known = resumed(lastEventId);
        readRequest.partitions = isWholeTopic ? await withNewPartitions(request, known) : known;
      }
      const responses = read(request, readRequest, isWholeTopic);
      return new Reply(200, events(request, responses, formatOf(request)), "text/event-stream");
    },
  }),
];
