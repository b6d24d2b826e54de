import { Type } from "typebox";
import { mapConcurrently } from "../../kafka/concurrency.ts";
import { choosePartitions, findTopic } from "../../kafka/topics.ts";
import { invalid } from "../../messages/errors.ts";
import { compilePattern } from "../../messages/patterns.ts";
import { numbersByTopic } from "../../messages/topic-partitions.ts";
import { checkTopic } from "../../messages/validation.ts";
import { RecordDecoder } from "../../read/record-decoder.ts";
import { RestError } from "../http/errors.ts";
import { contentTypeOf, hasSchema, renderRecords } from "../http/record-formats.ts";
import { List, Maybe, Name, Strict } from "../json/json-schemas.ts";
import { NO_CONTENT, Reply, route } from "../routing/route.ts";
import { createInstance } from "./create-instance.ts";
import { INSTANCE, instanceOf, Partitions } from "./positions.ts";
import { REPLIES } from "./replies.ts";

const NAMES_A_FORMAT = /application\/vnd\.kafka\.\w+\.v2\+json/;
const MAX_POLL_MS = 60_000;
const MAX_POLL_BYTES = 8 * 1024 * 1024;

function conflict(has: string): RestError {
  const message = `The instance has ${has}. Delete its subscription first.`;
  return new RestError(40903, "FAILED_PRECONDITION", message);
}

export const consumerRoutes = [
  createInstance,
  route({
    method: "DELETE",
    path: INSTANCE,
    summary: "Leaves the group and deletes the instance.",
    access: "own",
    status: 204,
    handle: (request) =>
      instanceOf(request)
        .close()
        .then(() => NO_CONTENT),
  }),
  route({
    method: "POST",
    path: `${INSTANCE}/subscription`,
    summary:
      "Joins the group for some topics, or for those whose whole name matches an RE2 pattern. An empty list ends the subscription or the assignment.",
    access: "own",
    status: 204,
    body: Strict({ topics: Maybe(List(Name)), topic_pattern: Maybe(Name) }),
    async handle(request) {
      const [instance, { topics, topic_pattern }] = [instanceOf(request), request.body];
      if (topics?.length === 0 && !topic_pattern) return instance.readFrom(undefined).then(() => NO_CONTENT);
      if (instance.source && "partitions" in instance.source) throw conflict("an assignment");
      if (topics && topic_pattern) {
        const message = "topics: it does not go with topic_pattern.";
        throw new RestError(40903, "FAILED_PRECONDITION", message, "topics");
      }
      if (topic_pattern)
        await instance.readFrom({ pattern: await compilePattern(topic_pattern, "topic_pattern") });
      else if (topics)
        await instance.readFrom({
          topics: [...new Set(topics.map((name, index) => checkTopic(name, `topics[${index}]`)))],
        });
      else throw invalid("topics", "give topics or a topic_pattern.");
      return NO_CONTENT;
    },
  }),
  route({
    method: "GET",
    path: `${INSTANCE}/subscription`,
    summary: "Lists the subscribed topics. For a pattern, those that have an assigned partition.",
    access: "own",
    documented: { response: REPLIES.subscription },
    async handle(request) {
      const { source, partitions } = instanceOf(request);
      if (source === undefined || "partitions" in source) return { topics: [] };
      return {
        topics: "topics" in source ? source.topics : numbersByTopic(partitions).map(({ name }) => name),
      };
    },
  }),
  route({
    method: "DELETE",
    path: `${INSTANCE}/subscription`,
    summary: "Ends the subscription or the assignment.",
    access: "own",
    status: 204,
    handle: (request) =>
      instanceOf(request)
        .readFrom(undefined)
        .then(() => NO_CONTENT),
  }),
  route({
    method: "POST",
    path: `${INSTANCE}/assignments`,
    summary:
      "Reads these partitions, without joining the group. An empty list ends the assignment or the subscription.",
    access: "own",
    status: 204,
    body: Partitions,
    async handle(request) {
      const instance = instanceOf(request);
      const isSubscribed = instance.source && !("partitions" in instance.source);
      if (isSubscribed && request.body.partitions.length > 0) throw conflict("a subscription");
      const chosen = await mapConcurrently(
        numbersByTopic(request.body.partitions),
        async ({ topic, partitions }) => choosePartitions(await findTopic(request.call, topic), partitions),
      );
      await instance.readFrom(chosen.length > 0 ? { partitions: chosen.flat() } : undefined);
      return NO_CONTENT;
    },
  }),
  route({
    method: "GET",
    path: `${INSTANCE}/assignments`,
    summary: "Lists the partitions that the instance reads.",
    access: "own",
    documented: { response: REPLIES.assignment },
    async handle(request) {
      const { source, partitions } = instanceOf(request);
      return { partitions: source && "partitions" in source ? source.partitions : partitions };
    },
  }),
  route({
    method: "GET",
    path: `${INSTANCE}/records`,
    summary:
      "Gives the next records, waiting up to timeout milliseconds for some. It acknowledges those of the call before.",
    access: "own",
    documented: { response: REPLIES.records },
    query: Strict({ timeout: Type.Optional(Type.Integer()), max_bytes: Type.Optional(Type.Integer()) }),
    async handle(request) {
      const [instance, { timeout = -1, max_bytes = 0 }] = [instanceOf(request), request.query];
      const { format, pollTimeoutMs } = instance.options;
      const { accept = "" } = request.raw.headers;
      if (NAMES_A_FORMAT.test(accept) && !accept.includes(contentTypeOf(format))) {
        const message = `Accept: the instance's format is ${format}, so ask for ${contentTypeOf(format)}.`;
        throw new RestError(40601, "INVALID_ARGUMENT", message, "Accept");
      }
      const timeoutMs = Math.min(timeout < 0 ? pollTimeoutMs : timeout, MAX_POLL_MS);
      // A poll that failed is repeated, while records that came as bytes would be committed as they are.
      const decoder = hasSchema(format)
        ? new RecordDecoder(request.modules.schemas, request.call, { style: "standard", failsInOutage: true })
        : undefined;
      const records = await instance.poll(
        request.call,
        timeoutMs,
        max_bytes > 0 ? Math.min(max_bytes, MAX_POLL_BYTES) : MAX_POLL_BYTES,
        decoder,
      );
      return new Reply(
        200,
        renderRecords(records, format),
        accept.includes("application/json") ? "application/json" : contentTypeOf(format),
      );
    },
  }),
];
