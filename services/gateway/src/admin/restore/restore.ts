import { hasReached } from "@millrace/metadata";
import { BackupService, ControllerService, RpcError } from "@millrace/rpc";
import { fromRpcError } from "../../kafka/broker-connections.ts";
import { callBroker } from "../../kafka/call-broker.ts";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "../../kafka/client.ts";
import { leaderOf } from "../../kafka/leaders.ts";
import { waitForImage } from "../../kafka/topics.ts";
import { GatewayError, invalid, isTransient, succeeded } from "../../messages/errors.ts";
import { keyOf } from "../../messages/topic-partitions.ts";
import type { RequestOf } from "../../messages/types.ts";
import type { Handler } from "../handler.ts";
import { requireClusterAcl } from "../permissions.ts";

const MAX_SOURCE_CHARS = 1000;
const MAX_PARTITIONS = 100_000;

export function checkSource(source: string): string {
  if (source.length === 0 || source.length > MAX_SOURCE_CHARS)
    throw invalid("source", `give 1 to ${MAX_SOURCE_CHARS} characters.`);
  return source;
}

/** Every step of a restore may be repeated, so this follows leaders and coordinators as they move. */
export async function withRetries<Result>(
  client: KafkaClient,
  subject: string,
  step: () => Promise<Result>,
): Promise<Result> {
  const deadlineMs = client.clock.monotonicMs() + REQUEST_TIMEOUT_MS;
  for (let attempt = 0; ; attempt++) {
    try {
      return await step();
    } catch (cause) {
      client.signal.throwIfAborted();
      const error = cause instanceof RpcError ? fromRpcError(cause, subject) : cause;
      if (!isTransient(error) || client.clock.monotonicMs() >= deadlineMs) throw error;
    }
    await client.backOff(attempt);
  }
}

function valuesOf(
  values: RequestOf<"RestoreMetadata">["entities"][number]["values"],
): Record<string, string> {
  return Object.fromEntries(values.map(({ name, value }) => [name, value]));
}

export const restoreMetadata: Handler<"RestoreMetadata"> = async (client, request) => {
  await requireClusterAcl(client, "OPERATION_ALTER");
  const { source, needsEmptyCluster, firstProducerId, entities, topics, acls, finishes } = request;
  if (topics.some(({ partitionCount, replicationFactor }) => partitionCount < 1 || replicationFactor < 1))
    throw invalid("topics", "each needs a partitionCount and a replicationFactor of at least 1.");
  if (topics.reduce((sum, { partitionCount }) => sum + partitionCount, 0) > MAX_PARTITIONS)
    throw invalid("topics", `one call creates at most ${MAX_PARTITIONS} partitions.`);
  if (!client.image.hasFeature("millrace.version"))
    throw new GatewayError(
      "FAILED_PRECONDITION",
      "A restore needs every service to be newer than release 0.1.0.",
    );
  const forwarded = {
    ...client.origin,
    source: checkSource(source),
    needsEmptyCluster,
    firstProducerId,
    configs: entities.map(({ type, name, values }) => ({ type, name, values: valuesOf(values) })),
    topics: topics.map((topic) => ({ ...topic, configs: valuesOf(topic.configs) })),
    acls,
    finishes,
  };
  const { position } = succeeded(
    await withRetries(client, "The controller", () =>
      client.link.callController(ControllerService.restoreMetadata, forwarded, REQUEST_TIMEOUT_MS),
    ),
    "The cluster",
  );
  if (position !== null) await waitForImage(client, () => hasReached(client.image.position, position));
  return {};
};

export const restoreRecords: Handler<"RestoreRecords"> = async (client, request) => {
  await requireClusterAcl(client, "OPERATION_ALTER");
  const { topic, partition, expectedOffset, batches, startOffset } = request;
  const source = checkSource(request.source);
  const subject = `Partition ${keyOf(request)}`;
  const forwarded = { caller: client.origin, source, topic, partition, expectedOffset, batches, startOffset };
  const { endOffset, openTransactions } = await withRetries(client, subject, async () => {
    if (client.image.partition(topic, partition) === undefined)
      throw new GatewayError("NOT_FOUND", `${subject}: it does not exist.`, { field: "topic" });
    const leader = leaderOf(client, request);
    return succeeded(
      await callBroker(client, leader, BackupService.restoreRecords, forwarded, REQUEST_TIMEOUT_MS),
      subject,
    );
  });
  return { endOffset, openTransactions: [...openTransactions] };
};
