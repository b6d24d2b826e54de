import type { Topic as KnownTopic } from "@millrace/metadata";
import type { KafkaClient } from "../kafka/client.ts";
import {
  checkPosition,
  EARLIEST,
  isReadCommitted,
  LATEST,
  offsetsAt,
  resolvePosition,
} from "../kafka/offsets.ts";
import { choosePartitions } from "../kafka/topics.ts";
import { GatewayError, invalid } from "../messages/errors.ts";
import { keyOf } from "../messages/topic-partitions.ts";
import type { RequestOf, TopicPartition } from "../messages/types.ts";
import { checkRange } from "../messages/validation.ts";

export interface Range extends TopicPartition {
  readonly startOffset: number;
  /** Infinity when following. */
  readonly stopOffset: number;
  readonly endOffset: number;
}

export function outOfRange(at: TopicPartition, offset: number, detail: string, field = ""): GatewayError {
  const message = `Partition ${keyOf(at)} has no offset ${offset}: ${detail}.`;
  return new GatewayError("OUT_OF_RANGE", message, { field, kafkaError: "OFFSET_OUT_OF_RANGE" });
}

/** Turns a request's positions into the offsets to read in each partition. */
export async function rangesOf(
  client: KafkaClient,
  topic: KnownTopic,
  request: RequestOf<"Read">,
): Promise<Range[]> {
  const start = checkPosition(request.start, "start");
  const end = checkPosition(request.end, "end");
  if (end && request.follow) throw invalid("end", "it does not go with follow.");
  const given = new Map(request.partitions.map((range, index) => [range.partition, index]));
  if (given.size < request.partitions.length) throw invalid("partitions", "a partition is given twice.");
  const partitions = choosePartitions(topic, [...given.keys()]);
  const committedOnly = isReadCommitted(request.isolation);

  const [starts, stops] = await Promise.all(
    [start, end].map((position) => position && resolvePosition(client, partitions, position, committedOnly)),
  );
  const [firsts, ends, highWatermarks] = await Promise.all([
    offsetsAt(client, partitions, EARLIEST),
    offsetsAt(client, partitions, LATEST, committedOnly),
    committedOnly ? offsetsAt(client, partitions, LATEST) : undefined,
  ]);
  return partitions.map((at, index) => {
    const givenAt = given.get(at.partition) ?? -1;
    const own = request.partitions[givenAt];
    const [first = 0, endOffset = 0] = [firsts[index], ends[index]];
    const last = highWatermarks?.[index] ?? endOffset;
    const exact = own?.startOffset ?? start?.offset;
    if (exact !== undefined && (exact < first || exact > last)) {
      throw outOfRange(
        at,
        exact,
        `reading can start from ${first} to ${last}`,
        own?.startOffset === undefined ? "start.offset" : `partitions[${givenAt}].startOffset`,
      );
    }
    const startOffset = exact ?? Math.max(Number(starts?.[index]?.offset ?? first), first);
    const asked =
      own?.endOffset === undefined
        ? stops?.[index]?.offset
        : checkRange(own.endOffset, `partitions[${givenAt}].endOffset`, 0);
    const stopOffset = Math.min(
      Number(asked ?? Number.POSITIVE_INFINITY),
      request.follow ? Number.POSITIVE_INFINITY : endOffset,
    );
    return {
      topic: at.topic,
      partition: at.partition,
      startOffset,
      stopOffset: Math.max(stopOffset, startOffset),
      endOffset,
    };
  });
}
