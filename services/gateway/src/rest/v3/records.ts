import { stringifyExactly } from "@millrace/protocol";
import { Type } from "typebox";
import { failureOf } from "../../messages/errors.ts";
import type { Failure } from "../../messages/types.ts";
import { checkTopic } from "../../messages/validation.ts";
import type { StreamedRecords } from "../../produce/producers.ts";
import { chunksOf, parseJson } from "../http/body.ts";
import { failureBody, RestError } from "../http/errors.ts";
import { TimeSlice } from "../http/time-slice.ts";
import { checkerOf } from "../json/json-schemas.ts";
import { Reply, type RestRequest, route } from "../routing/route.ts";
import { jsonObjects } from "./json-stream.ts";
import { NewRecord, readRecord, Written, writtenView } from "./new-record.ts";
import { batchRoute } from "./record-batch.ts";
import { Resource, TOPIC } from "./resources.ts";
import { ChosenSchemas } from "./schema-choice.ts";

const checkRecord = checkerOf(NewRecord, "body");
const Report = Type.Object({
  error_code: Type.Integer({ description: "200, or else the report is an Error." }),
  ...Type.Partial(Written).properties,
});

async function* reports(
  { call, modules, settings, raw }: RestRequest,
  clusterId: string,
  topic: string,
): AsyncGenerator<string> {
  const awaited: object[] = [];
  const [schemas, slice] = [new ChosenSchemas({ call, modules }, topic), new TimeSlice(call)];
  async function requestFor(bytes: Buffer): Promise<StreamedRecords | Failure> {
    if (slice.isOver) await slice.next();
    try {
      const { text, value } = parseJson(bytes);
      const { record, sizes } = await readRecord(checkRecord(value), text, schemas);
      awaited.push(sizes);
      return { topic, records: [record], options: null };
    } catch (error) {
      awaited.push({});
      return failureOf(error);
    }
  }
  async function* requests(): AsyncGenerator<StreamedRecords | Failure> {
    for await (const bytes of jsonObjects(chunksOf(raw), settings["gateway.max.request.bytes"]))
      yield await requestFor(bytes);
  }

  // The status goes at once, since a client may wait for it before it sends a record.
  yield "";
  for await (const { results } of modules.producers.produceStream(call, requests())) {
    for (const result of results) {
      const sizes = awaited.shift();
      const report = result.failure
        ? failureBody(result.failure, "v3")
        : { error_code: 200, ...writtenView(clusterId, topic, result, sizes) };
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
    documented: { body: NewRecord, response: Report },
    async handle(request) {
      const [{ clusterId }, { headers }] = [Resource.of(request), request.raw];
      if (headers["transfer-encoding"] === undefined && Number(headers["content-length"] ?? 0) === 0)
        throw new RestError(422, "INVALID_ARGUMENT", "body: it is empty. Send a record.", "body");
      return new Reply(
        200,
        reports(request, clusterId, checkTopic(request.param("topic"))),
        "application/json",
      );
    },
  }),
  batchRoute,
];
