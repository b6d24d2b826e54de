import { MAX_EXACT_INT64, subtractInt64 } from "@millrace/protocol";
import { Type } from "typebox";
import { mapConcurrently } from "../../kafka/concurrency.ts";
import { committedOffsets } from "../../kafka/offsets.ts";
import type { Position } from "../../messages/types.ts";
import type { ConsumerInstance } from "../consumer-instances/instance.ts";
import {
  ExactInt64,
  Int32,
  List,
  Maybe,
  Name,
  Strict,
  Text,
  Time,
  timeOf,
  toExactInt64,
} from "../json/json-schemas.ts";
import { NO_CONTENT, type RestRequest, type Route, route } from "../routing/route.ts";
import { REPLIES } from "./replies.ts";

export const INSTANCE = "/consumers/{group}/instances/{instance}";

const AT = { topic: Name, partition: Int32 };
export const Partitions = Strict({ partitions: List(Strict(AT)) });
/** -1 says that no record has been dealt with, and stores 0. */
const LastOffset = Type.Union([ExactInt64, Type.Literal(-1)]);

export const instanceOf = ({ instances, identity, param }: RestRequest): ConsumerInstance =>
  instances.find(identity, param("group"), param("instance"));

function seekRoute(end: string, position: Position): Route {
  return route({
    method: "POST",
    path: `${INSTANCE}/positions/${end}`,
    summary: `Moves to the ${end} of assigned partitions. An empty list means all of them.`,
    access: "own",
    status: 204,
    body: Partitions,
    async handle(request) {
      const [instance, { partitions }] = [instanceOf(request), request.body];
      if (partitions.length === 0) await instance.seekAll(position);
      else await mapConcurrently(partitions, (at) => instance.seek(at, position));
      return NO_CONTENT;
    },
  });
}

/** Where an instance reads, and what its group has committed. */
export const positionRoutes = [
  route({
    method: "POST",
    path: `${INSTANCE}/offsets`,
    summary:
      "Commits, and answers with an empty list. Each offset is that of the last record dealt with, and one more is stored. With no body it commits all that was read, and with an empty list nothing.",
    access: "own",
    body: Strict({ offsets: Maybe(List(Strict({ ...AT, offset: LastOffset, metadata: Maybe(Text) }))) }),
    async handle(request) {
      const offsets = request.body.offsets?.map(({ offset, metadata, ...at }, index) => ({
        ...at,
        offset:
          offset === -1
            ? 0
            : subtractInt64(toExactInt64(offset, `offsets[${index}].offset`, MAX_EXACT_INT64 - 1n), -1),
        metadata: metadata ?? "",
      }));
      const instance = instanceOf(request);
      await (offsets ? instance.commit(request.call, offsets) : instance.commitAllRead());
      return [];
    },
  }),
  route({
    method: "GET",
    path: `${INSTANCE}/offsets`,
    summary:
      "Shows the group's committed offsets in the partitions that the body names, or else in the instance's.",
    access: "own",
    documented: { response: REPLIES.committed },
    body: Type.Partial(Partitions, { additionalProperties: false }),
    async handle(request) {
      const { options, partitions } = instanceOf(request);
      return {
        offsets: await committedOffsets(request.call, options.group, request.body.partitions ?? partitions),
      };
    },
  }),
  route({
    method: "POST",
    path: `${INSTANCE}/positions`,
    summary:
      "Moves assigned partitions to offsets, or to their first record from a time on. With no such record, it moves to the end. metadata is not kept.",
    access: "own",
    status: 204,
    body: Strict({
      offsets: Maybe(List(Strict({ ...AT, offset: ExactInt64, metadata: Maybe(Text) }))),
      timestamps: Maybe(List(Strict({ ...AT, timestamp: Time, metadata: Maybe(Text) }))),
    }),
    async handle(request) {
      const [instance, { offsets, timestamps }] = [instanceOf(request), request.body];
      const times = (timestamps ?? []).map(({ timestamp, ...at }, index) => ({
        at,
        timestampMs: timeOf(timestamp, `timestamps[${index}].timestamp`),
      }));
      await mapConcurrently(offsets ?? [], (at) => instance.seek(at, { offset: Number(at.offset) }));
      await mapConcurrently(times, ({ at, timestampMs }) => instance.seek(at, { timestampMs }));
      return NO_CONTENT;
    },
  }),
  seekRoute("beginning", { earliest: true }),
  seekRoute("end", { latest: true }),
];
