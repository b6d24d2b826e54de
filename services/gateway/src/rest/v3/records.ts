import { stringifyExactly } from "@millrace/protocol";
import { Type } from "typebox";
import { checkTopic } from "../../core/checks.ts";
import { failureOf } from "../../core/failure.ts";
import type { Failure } from "../../core/messages.ts";
import { produceStream, type StreamedRecords } from "../../core/produce/produce.ts";
import { chunksOf, parseJson } from "../body.ts";
import { failureBody, RestError } from "../errors.ts";
import { type Exchange, Reply, route } from "../route.ts";
import { checkerOf } from "../schemas.ts";
import { jsonObjects } from "./json-stream.ts";
import { NewRecord, readRecord, Written, writtenView } from "./new-record.ts";
import { batchRoute } from "./record-batch.ts";
import { Place, TOPIC } from "./resources.ts";

const checkRecord = checkerOf(NewRecord, "body");
const Report = Type.Object({
  error_code: Type.Integer({ description: "200, or else the report is an Error." }),
  ...Type.Partial(Written).properties,
});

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
    async handle(exchange) {
      const [{ clusterId }, { headers }] = [Place.of(exchange), exchange.request];
      if (headers["transfer-encoding"] === undefined && Number(headers["content-length"] ?? 0) === 0)
        throw new RestError(422, "INVALID_ARGUMENT", "body: it is empty. Send a record.", "body");
      return new Reply(
        200,
        reports(exchange, clusterId, checkTopic(exchange.param("topic"))),
        "application/json",
      );
    },
  }),
  batchRoute,
];
