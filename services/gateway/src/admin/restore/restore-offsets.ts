import { internalPartitionFor, restoreSourceOf, SHARE_STATE_TOPIC } from "@millrace/metadata";
import { CoordinatorService, DeliveryState, shareStateKeyOf } from "@millrace/rpc";
import { INTERNAL_PRINCIPAL } from "@millrace/security";
import { KafkaClient, REQUEST_TIMEOUT_MS } from "../../kafka/client.ts";
import { commitOffsets, NO_MEMBERSHIP } from "../../kafka/offsets.ts";
import { GatewayError, invalid, succeeded } from "../../messages/errors.ts";
import { keyOf } from "../../messages/topic-partitions.ts";
import type { RequestOf } from "../../messages/types.ts";
import { queueSubject } from "../../queue/receipt.ts";
import type { Handler } from "../handler.ts";
import { requireClusterAcl } from "../permissions.ts";
import { alterOffsets } from "../queues/reset-queue.ts";
import { checkSource, withRetries } from "./restore.ts";

type Ranges = RequestOf<"RestoreOffsets">["queueRanges"][number];

const MAX_DELIVERY_COUNT = 0x7fff;
const STATES: readonly number[] = Object.values(DeliveryState);
const NO_RANGES = -1;

function isValidRange({
  firstOffset,
  lastOffset,
  deliveryState,
  deliveryCount,
}: Ranges["ranges"][number]): boolean {
  const hasCount = deliveryCount >= 0 && deliveryCount <= MAX_DELIVERY_COUNT;
  return firstOffset >= 0 && firstOffset <= lastOffset && STATES.includes(deliveryState) && hasCount;
}

/** No leader has opened the state, since the topic is closed to clients. So it is written as a leader would. */
function addRanges(
  client: KafkaClient,
  groupId: string,
  { topic, partition, ranges }: Ranges,
): Promise<unknown> {
  const { image, link, signal } = client;
  const subject = queueSubject(groupId);
  const key = { groupId, topicId: image.topics.get(topic)?.id ?? "", partition };
  return withRetries(client, subject, async () => {
    const partitions = image.topics.get(SHARE_STATE_TOPIC)?.partitions ?? [];
    const ownerId = partitions[internalPartitionFor(shareStateKeyOf(key), partitions.length)]?.coordinator;
    const owner = image.members("coordinator").get(ownerId ?? -1);
    if (owner === undefined) throw new GatewayError("UNAVAILABLE", `${subject}: it has no coordinator.`);
    const channel = link.channels.to(owner.rpcAddress);
    const reading = { key, fromOffset: NO_RANGES };
    const { generation, leaderEpoch } = succeeded(
      await channel.call(CoordinatorService.readShareState, reading, REQUEST_TIMEOUT_MS, signal),
      subject,
    );
    if (generation === null) throw invalid("queueRanges", `${topic}-${partition} needs its start first.`);
    const writing = { key, generation, leaderEpoch, startOffset: 0, batches: ranges };
    return succeeded(
      await channel.call(CoordinatorService.writeShareState, writing, REQUEST_TIMEOUT_MS, signal),
      subject,
    );
  });
}

export const restoreOffsets: Handler<"RestoreOffsets"> = async (caller, request) => {
  await requireClusterAcl(caller, "OPERATION_ALTER");
  const { group, offsets, queueStarts, queueRanges } = request;
  const source = checkSource(request.source);
  const { image } = caller;
  const other = [...offsets, ...queueStarts, ...queueRanges].find(
    ({ topic, partition }) => restoreSourceOf(image, topic) !== source || !image.partition(topic, partition),
  );
  if (other !== undefined)
    throw new GatewayError(
      "FAILED_PRECONDITION",
      `Partition ${keyOf(other)}: it is not being restored from this backup.`,
    );
  if ([...offsets, ...queueStarts].some(({ offset }) => offset < 0))
    throw invalid("offsets", "none may be negative.");
  if (!queueRanges.every(({ ranges }) => ranges.every(isValidRange)))
    throw invalid("queueRanges", "a range is invalid.");

  // The ACLs that would let the caller read these groups and topics may be among what is being restored.
  const client = new KafkaClient(caller, { ...caller.origin, principal: INTERNAL_PRINCIPAL }, caller.signal);
  if (offsets.length > 0) await commitOffsets(client, group, NO_MEMBERSHIP, offsets);
  const starts = queueStarts.map(({ topic, partition, offset }) => ({
    topic,
    partition,
    newOffset: Number(offset),
  }));
  if (starts.length > 0) await alterOffsets(client, group, starts);
  for (const ranges of queueRanges) await addRanges(client, group, ranges);
  return {};
};
