import { CreatePartitions, CreateTopics, DeleteRecords, DeleteTopics, ErrorCode } from "@millrace/protocol";
import { checkRange, checkSome, checkTopic } from "../checks.ts";
import { fromKafka, invalid, succeeded, throwIfAllFailed } from "../failure.ts";
import { askLeaders } from "../leaders.ts";
import type { Answer, Asked } from "../messages.ts";
import { byTopic, keyOf } from "../partitions.ts";
import type { Session } from "../session.ts";
import { catchUp, choosePartitions, findTopic, topicSubject } from "../topics.ts";

/** How long the cluster may take over a change. It is less than the gateway waits for the answer. */
export const CHANGE_TIMEOUT_MS = 25_000;
const MAX_INT16 = 2 ** 15 - 1;

const FIELD_AT_FAULT = new Map<number | undefined, string>([
  [ErrorCode.INVALID_PARTITIONS, "partitionCount"],
  [ErrorCode.INVALID_REPLICATION_FACTOR, "replicationFactor"],
  [ErrorCode.INVALID_REPLICA_ASSIGNMENT, "assignments"],
  [ErrorCode.INVALID_CONFIG, "configs"],
]);
const fieldOf = (outcome: { errorCode: number } | undefined): string =>
  FIELD_AT_FAULT.get(outcome?.errorCode) ?? "topic";

export async function createTopic(
  session: Session,
  request: Asked<"CreateTopic">,
): Promise<Answer<"CreateTopic">> {
  const { topic: name, configs, validateOnly } = request;
  const topic = {
    name: checkTopic(name),
    numPartitions: checkRange(request.partitionCount, "partitionCount", 0, 2 ** 31 - 1) || -1,
    replicationFactor: checkRange(request.replicationFactor, "replicationFactor", 0, MAX_INT16) || -1,
    assignments: request.assignments.map(({ brokerIds }, partitionIndex) => ({ partitionIndex, brokerIds })),
    configs,
  };
  const [result] = (
    await session.ask(
      CreateTopics,
      { topics: [topic], timeoutMs: CHANGE_TIMEOUT_MS, validateOnly },
      { once: true },
    )
  ).topics;
  const { topicId, numPartitions, replicationFactor } = succeeded(
    result,
    topicSubject(name),
    fieldOf(result),
  );
  if (!validateOnly) await catchUp(session, () => session.image.topicById(topicId) !== undefined);
  return { topicId: validateOnly ? "" : topicId, partitionCount: numPartitions, replicationFactor };
}

export async function deleteTopic(
  session: Session,
  { topic }: Asked<"DeleteTopic">,
): Promise<Answer<"DeleteTopic">> {
  const { responses } = await session.ask(
    DeleteTopics,
    { topics: [{ name: checkTopic(topic) }], timeoutMs: CHANGE_TIMEOUT_MS },
    { once: true },
  );
  const { topicId } = succeeded(responses[0], topicSubject(topic), "topic");
  await catchUp(session, () => session.image.topicById(topicId) === undefined);
  return {};
}

export async function createPartitions(
  session: Session,
  request: Asked<"CreatePartitions">,
): Promise<Answer<"CreatePartitions">> {
  const { topic: name, partitionCount: count, assignments, validateOnly } = request;
  const topics = [
    { name: checkTopic(name), count, assignments: assignments.length > 0 ? assignments : null },
  ];
  const [result] = (
    await session.ask(
      CreatePartitions,
      { topics, timeoutMs: CHANGE_TIMEOUT_MS, validateOnly },
      { once: true },
    )
  ).results;
  succeeded(result, topicSubject(name), fieldOf(result));
  if (!validateOnly) await catchUp(session, () => session.image.partition(name, count - 1) !== undefined);
  return {};
}

export async function deleteRecords(
  session: Session,
  { before }: Asked<"DeleteRecords">,
): Promise<Answer<"DeleteRecords">> {
  if (new Set(checkSome(before, "before").map(keyOf)).size < before.length)
    throw invalid("before", "a partition is given twice.");
  for (const { name, partitions } of byTopic(before, ({ partition }) => partition)) {
    choosePartitions(await findTopic(session, name, "before"), partitions, "before");
  }
  const answers = await askLeaders(session, before, CHANGE_TIMEOUT_MS, async (brokerId, led) => {
    const topics = byTopic(led, ({ partition, offset }) => ({
      partitionIndex: partition,
      offset: Number(offset),
    }));
    const response = await session.send(brokerId, DeleteRecords, { topics, timeoutMs: CHANGE_TIMEOUT_MS });
    return response.topics.flatMap(({ name, partitions }) =>
      partitions.map(({ partitionIndex, lowWatermark, errorCode }) => ({
        topic: name,
        partition: partitionIndex,
        offset: lowWatermark,
        errorCode,
      })),
    );
  });
  const results = answers.map(({ topic, partition, offset, errorCode }, index) => {
    if (errorCode === ErrorCode.NONE) return { topic, partition, startOffset: offset, failure: null };
    const { failure } = fromKafka(
      { errorCode },
      `Partition ${keyOf({ topic, partition })}`,
      `before[${index}]`,
    );
    return {
      topic,
      partition,
      startOffset: -1,
      failure: { ...failure, outcomeUnknown: failure.outcomeUnknown || failure.code === "UNAVAILABLE" },
    };
  });
  throwIfAllFailed(results);
  return { results };
}
