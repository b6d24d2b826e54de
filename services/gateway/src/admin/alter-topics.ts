import { CreatePartitions, CreateTopics, DeleteRecords, DeleteTopics, ErrorCode } from "@millrace/protocol";
import { sendToLeaders } from "../kafka/leaders.ts";
import { choosePartitions, findTopic, topicSubject, waitForImage } from "../kafka/topics.ts";
import { fromKafka, invalid, succeeded, throwIfAllFailed } from "../messages/errors.ts";
import { byTopic, entriesOf, keyOf } from "../messages/topic-partitions.ts";
import { checkNotEmpty, checkRange, checkTopic } from "../messages/validation.ts";
import type { Handler } from "./handler.ts";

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

export const createTopic: Handler<"CreateTopic"> = async (client, request) => {
  const { topic: name, configs, validateOnly } = request;
  const topic = {
    name: checkTopic(name),
    numPartitions: checkRange(request.partitionCount, "partitionCount", 0, 2 ** 31 - 1) || -1,
    replicationFactor: checkRange(request.replicationFactor, "replicationFactor", 0, MAX_INT16) || -1,
    assignments: request.assignments.map(({ brokerIds }, partitionIndex) => ({ partitionIndex, brokerIds })),
    configs,
  };
  const creation = { topics: [topic], timeoutMs: CHANGE_TIMEOUT_MS, validateOnly };
  const [result] = (await client.request(CreateTopics, creation, { once: true })).topics;
  const created = succeeded(result, topicSubject(name), fieldOf(result));
  const { topicId, numPartitions, replicationFactor } = created;
  if (!validateOnly) await waitForImage(client, () => client.image.topicById(topicId) !== undefined);
  return { topicId: validateOnly ? "" : topicId, partitionCount: numPartitions, replicationFactor };
};

export const deleteTopic: Handler<"DeleteTopic"> = async (client, { topic }) => {
  const deletion = { topics: [{ name: checkTopic(topic) }], timeoutMs: CHANGE_TIMEOUT_MS };
  const { responses } = await client.request(DeleteTopics, deletion, { once: true });
  const { topicId } = succeeded(responses[0], topicSubject(topic), "topic");
  await waitForImage(client, () => client.image.topicById(topicId) === undefined);
  return {};
};

export const createPartitions: Handler<"CreatePartitions"> = async (client, request) => {
  const { topic: name, partitionCount: count, assignments, validateOnly } = request;
  const topics = [
    { name: checkTopic(name), count, assignments: assignments.length > 0 ? assignments : null },
  ];
  const creation = { topics, timeoutMs: CHANGE_TIMEOUT_MS, validateOnly };
  const [result] = (await client.request(CreatePartitions, creation, { once: true })).results;
  succeeded(result, topicSubject(name), fieldOf(result));
  if (!validateOnly) await waitForImage(client, () => client.image.partition(name, count - 1) !== undefined);
  return {};
};

export const deleteRecords: Handler<"DeleteRecords"> = async (client, { before }) => {
  if (new Set(checkNotEmpty(before, "before").map(keyOf)).size < before.length)
    throw invalid("before", "a partition is given twice.");
  for (const { name, partitions } of byTopic(before, ({ partition }) => partition)) {
    choosePartitions(await findTopic(client, name, "before"), partitions, "before");
  }
  const answers = await sendToLeaders(client, before, CHANGE_TIMEOUT_MS, async (brokerId, led) => {
    const topics = byTopic(led, ({ partition, offset }) => ({
      partitionIndex: partition,
      offset: Number(offset),
    }));
    const response = await client.send(brokerId, DeleteRecords, { topics, timeoutMs: CHANGE_TIMEOUT_MS });
    return entriesOf(response.topics).map((entry) => ({ ...entry, offset: entry.lowWatermark }));
  });
  const results = answers.map(({ topic, partition, offset, errorCode }, index) => {
    if (errorCode === ErrorCode.NONE) return { topic, partition, startOffset: offset, failure: null };
    const subject = `Partition ${keyOf({ topic, partition })}`;
    const { failure } = fromKafka({ errorCode }, subject, `before[${index}]`);
    const outcomeUnknown = failure.outcomeUnknown || failure.code === "UNAVAILABLE";
    return { topic, partition, startOffset: -1, failure: { ...failure, outcomeUnknown } };
  });
  throwIfAllFailed(results);
  return { results };
};
