import { MAX_EXACT_INT64, subtractInt64 } from "@millrace/protocol";
import { Type } from "typebox";
import { requireToReadGroup } from "../../core/admin/rights.ts";
import { checkName, checkTopic } from "../../core/checks.ts";
import { invalid } from "../../core/failure.ts";
import type { Position } from "../../core/messages.ts";
import { committedOffsets } from "../../core/offsets.ts";
import { numbersByTopic } from "../../core/partitions.ts";
import { compilePattern } from "../../core/patterns.ts";
import { choosePartitions, findTopic } from "../../core/topics.ts";
import { mapFew } from "../../core/waiting.ts";
import { RestError } from "../errors.ts";
import { contentTypeOf, formatNamedBy, renderRecords } from "../formats.ts";
import { type Exchange, NO_CONTENT, Reply, type Route, route } from "../route.ts";
import { ExactInt64, exactOf, Int32, List, Maybe, Name, Strict, Text } from "../schemas.ts";
import type { Instance } from "./instance.ts";

const INSTANCE = "/consumers/{group}/instances/{instance}";
const MAX_POLL_MS = 60_000;
const MAX_POLL_BYTES = 8 * 1024 * 1024;

/** Confluent's examples give numbers and booleans as strings. */
const Numeric = Maybe(Type.Union([Type.Integer(), Type.String({ pattern: "^-?\\d{1,9}$" })]));
const Partitions = Strict({ partitions: List(Strict({ topic: Name, partition: Int32 })) });
const Offsets = List(Strict({ topic: Name, partition: Int32, offset: ExactInt64, metadata: Maybe(Text) }));

const instanceOf = ({ instances, identity, param }: Exchange): Instance =>
  instances.find(identity, param("group"), param("instance"));

function conflict(has: string): RestError {
  return new RestError(
    40903,
    "FAILED_PRECONDITION",
    `The instance has ${has}. Delete its subscription first.`,
  );
}

function seekRoute(place: string, position: Position): Route {
  return route({
    method: "POST",
    path: `${INSTANCE}/positions/${place}`,
    summary: `Moves to the ${place} of assigned partitions.`,
    access: "own",
    status: 204,
    body: Partitions,
    async handle(exchange) {
      const instance = instanceOf(exchange);
      await mapFew(exchange.body.partitions, (at) => instance.seek(at, position));
      return NO_CONTENT;
    },
  });
}

const create = route({
  method: "POST",
  path: "/consumers/{group}",
  summary: "Creates a consumer instance. It lives in this gateway, and only its creator can use it.",
  access: "checked",
  body: Strict({
    name: Maybe(Name),
    format: Maybe(Type.Enum(["binary", "json", "BINARY", "JSON"])),
    "auto.offset.reset": Maybe(Type.Enum(["earliest", "latest", "smallest", "largest"])),
    "auto.commit.enable": Maybe(Type.Union([Type.Boolean(), Type.Enum(["true", "false"])])),
    "isolation.level": Maybe(Type.Enum(["read_uncommitted", "read_committed"])),
    "fetch.min.bytes": Numeric,
    "consumer.request.timeout.ms": Numeric,
  }),
  async handle({ call, identity, instances, body, param, baseUrl }) {
    const group = param("group");
    await requireToReadGroup(call, group);
    // The name must come back in a path, which has no lone surrogates and is limited in bytes.
    const name = body.name
      ? checkName(Buffer.from(body.name).toString(), "name")
      : `rest-consumer-${call.core.host.random.bytes(12).toString("hex")}`;
    instances.create(identity, name, {
      group,
      format: body.format?.toLowerCase() === "json" ? "json" : "binary",
      start: ["earliest", "smallest"].includes(body["auto.offset.reset"] ?? "")
        ? { earliest: true }
        : { latest: true },
      committedOnly: body["isolation.level"] === "read_committed",
      commitsAutomatically: String(body["auto.commit.enable"]) !== "false",
      minBytes: Number(body["fetch.min.bytes"] ?? 0),
      pollTimeoutMs: Number(body["consumer.request.timeout.ms"] ?? 1000),
    });
    return {
      instance_id: name,
      base_uri: `${baseUrl}/consumers/${encodeURIComponent(group)}/instances/${encodeURIComponent(name)}`,
    };
  },
});

export const consumerRoutes = [
  create,
  route({
    method: "DELETE",
    path: INSTANCE,
    summary: "Leaves the group and deletes the instance.",
    access: "own",
    status: 204,
    handle: (exchange) =>
      instanceOf(exchange)
        .close()
        .then(() => NO_CONTENT),
  }),
  route({
    method: "POST",
    path: `${INSTANCE}/subscription`,
    summary: "Joins the group for some topics, or for those whose whole name matches an RE2 pattern.",
    access: "own",
    status: 204,
    body: Strict({ topics: Maybe(List(Name, 1)), topic_pattern: Maybe(Name) }),
    async handle(exchange) {
      const [instance, { topics, topic_pattern }] = [instanceOf(exchange), exchange.body];
      if (instance.source && "partitions" in instance.source) throw conflict("an assignment");
      if (topics && topic_pattern)
        throw new RestError(
          40903,
          "FAILED_PRECONDITION",
          "topics: it does not go with topic_pattern.",
          "topics",
        );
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
    async handle(exchange) {
      const { source, partitions } = instanceOf(exchange);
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
    handle: (exchange) =>
      instanceOf(exchange)
        .readFrom(undefined)
        .then(() => NO_CONTENT),
  }),
  route({
    method: "POST",
    path: `${INSTANCE}/assignments`,
    summary: "Reads these partitions, without joining the group.",
    access: "own",
    status: 204,
    body: Partitions,
    async handle(exchange) {
      const instance = instanceOf(exchange);
      if (instance.source && !("partitions" in instance.source)) throw conflict("a subscription");
      const chosen = await mapFew(numbersByTopic(exchange.body.partitions), async ({ topic, partitions }) =>
        choosePartitions(await findTopic(exchange.call, topic), partitions),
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
    async handle(exchange) {
      const { source, partitions } = instanceOf(exchange);
      return { partitions: source && "partitions" in source ? source.partitions : partitions };
    },
  }),
  route({
    method: "GET",
    path: `${INSTANCE}/records`,
    summary:
      "Gives the next records, waiting up to timeout milliseconds for some. It acknowledges those of the call before.",
    access: "own",
    query: Strict({ timeout: Type.Optional(Type.Integer()), max_bytes: Type.Optional(Type.Integer()) }),
    async handle(exchange) {
      const [instance, { timeout = -1, max_bytes = 0 }] = [instanceOf(exchange), exchange.query];
      const { format, pollTimeoutMs } = instance.options;
      const { accept = "" } = exchange.request.headers;
      if (formatNamedBy(accept) !== undefined && !accept.includes(contentTypeOf(format))) {
        throw new RestError(
          40601,
          "INVALID_ARGUMENT",
          `Accept: the instance's format is ${format}, so ask for ${contentTypeOf(format)}.`,
          "Accept",
        );
      }
      const timeoutMs = Math.min(timeout < 0 ? pollTimeoutMs : timeout, MAX_POLL_MS);
      const records = await instance.poll(
        exchange.call,
        timeoutMs,
        max_bytes > 0 ? Math.min(max_bytes, MAX_POLL_BYTES) : MAX_POLL_BYTES,
      );
      return new Reply(
        200,
        renderRecords(records, format),
        accept.includes("application/json") ? "application/json" : contentTypeOf(format),
      );
    },
  }),
  route({
    method: "POST",
    path: `${INSTANCE}/offsets`,
    summary:
      "Commits. Each offset is that of the last record dealt with, and one more is stored. With no body, it commits all that was read.",
    access: "own",
    body: Strict({ offsets: Maybe(Offsets) }),
    async handle(exchange) {
      const offsets = (exchange.body.offsets ?? []).map((entry, index) => ({
        ...entry,
        offset: subtractInt64(exactOf(entry.offset, `offsets[${index}].offset`, MAX_EXACT_INT64 - 1n), -1),
        metadata: entry.metadata ?? "",
      }));
      await instanceOf(exchange).commit(exchange.call, offsets);
      return new Reply(200);
    },
  }),
  route({
    method: "GET",
    path: `${INSTANCE}/offsets`,
    summary: "Shows the group's committed offsets in the partitions that the body names.",
    access: "own",
    body: Type.Partial(Partitions, { additionalProperties: false }),
    async handle(exchange) {
      const { options, partitions } = instanceOf(exchange);
      return {
        offsets: await committedOffsets(exchange.call, options.group, exchange.body.partitions ?? partitions),
      };
    },
  }),
  route({
    method: "POST",
    path: `${INSTANCE}/positions`,
    summary: "Moves to offsets in assigned partitions.",
    access: "own",
    status: 204,
    body: Strict({ offsets: Offsets }),
    async handle(exchange) {
      const instance = instanceOf(exchange);
      await mapFew(exchange.body.offsets, (at) => instance.seek(at, { offset: Number(at.offset) }));
      return NO_CONTENT;
    },
  }),
  seekRoute("beginning", { earliest: true }),
  seekRoute("end", { latest: true }),
];
