import {
  CreateTopics,
  DescribeTransactions,
  type FetchPartition,
  type FetchRequest,
  type Input,
  type ListOffsetsRequest,
  type OffsetFetchRequest,
  Produce,
  type ProduceRequest,
} from "@millrace/protocol";
import { type BatchOptions, buildBatch } from "@millrace/records";
import { only, produceRequest, until } from "../../../harness/index.ts";
import type { RecordingClient } from "../recording-client.ts";

/** Fixed, so that stored batches are the same on both sides. */
export const T0 = 1_700_000_000_000;
export const UNKNOWN_ID = "AAAAAAAAAAAAAAAAAAAAZA";
export const TOPIC = 2;
export const BROKER = 4;

export interface Topic {
  readonly name: string;
  readonly topicId: string;
}

export const MISSING: Topic = { name: "missing", topicId: UNKNOWN_ID };

export function configList(
  configs: Readonly<Record<string, string | null>>,
): { name: string; value: string | null }[] {
  return Object.entries(configs).map(([name, value]) => ({ name, value }));
}

/** Its records never expire. By default it has two partitions on broker 1. */
export async function newTopic(
  recorder: RecordingClient,
  name: string,
  configs: Record<string, string> = {},
  replicas = [[1], [1]],
): Promise<Topic> {
  const assignments = replicas.map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));
  const topic = {
    name,
    numPartitions: -1,
    replicationFactor: -1,
    assignments,
    configs: configList({ "retention.ms": "-1", ...configs }),
  };
  const { errorCode, errorMessage, topicId } = only(
    (await recorder.call(CreateTopics, { topics: [topic] })).topics,
  );
  if (errorCode !== 0) throw new Error(`${name}: ${errorMessage}`);
  return { name, topicId };
}

/** Keyed records, 10 ms apart. */
export function batch(count: number, options: BatchOptions = {}): Buffer {
  const first = Number(options.timestamp ?? T0);
  return buildBatch(
    Array.from({ length: count }, (_, i) => ({ key: `k${i}`, value: `v${i}`, timestamp: first + 10 * i })),
    options,
  );
}

export function producing(
  { name, topicId }: Topic,
  records: Buffer | null,
  more: Input<ProduceRequest> & { partition?: number } = {},
): Input<ProduceRequest> {
  const request = produceRequest(name, records, more);
  return { ...request, topicData: request.topicData?.map((topic) => ({ topicId, ...topic })) };
}

/** Offsets 0 to 8 of partition 0, in three batches whose times start at T0, T0 + 200 and T0 + 100. */
export async function filledTopic(recorder: RecordingClient, name: string): Promise<Topic> {
  const topic = await newTopic(recorder, name);
  for (const lag of [0, 200, 100])
    await recorder.call(Produce, producing(topic, batch(3, { timestamp: T0 + lag })));
  return topic;
}

export function fetching(
  { name, topicId }: Topic,
  partitions: readonly Input<FetchPartition>[],
  more: Input<FetchRequest> = {},
): Input<FetchRequest> {
  return {
    topics: [
      { topic: name, topicId, partitions: partitions.map((one) => ({ partitionMaxBytes: 1 << 20, ...one })) },
    ],
    ...more,
  };
}

export function listing(
  { name }: Topic,
  timestamp: number | bigint,
  { partitionIndex = 0, currentLeaderEpoch = -1, isolationLevel = 0 } = {},
): Input<ListOffsetsRequest> {
  return {
    replicaId: -1,
    isolationLevel,
    topics: [{ name, partitions: [{ partitionIndex, timestamp, currentLeaderEpoch }] }],
  };
}

export interface Transactor {
  readonly transactionalId: string;
  readonly producerId: number;
  readonly producerEpoch: number;
}

export function addingAsBroker(who: Transactor, ...names: string[]): object {
  return { ...who, topics: names.map((name) => ({ name, partitions: [0] })) };
}

export function adding(who: Transactor, ...names: string[]): object {
  return {
    transactions: [addingAsBroker(who, ...names)],
    v3AndBelowTransactionalId: who.transactionalId,
    v3AndBelowProducerId: who.producerId,
    v3AndBelowProducerEpoch: who.producerEpoch,
    v3AndBelowTopics: names.map((name) => ({ name, partitions: [0] })),
  };
}

export async function awaitCompletion(recorder: RecordingClient, transactionalId: string): Promise<void> {
  await until(async () =>
    (
      await recorder.call(DescribeTransactions, { transactionalIds: [transactionalId] })
    ).transactionStates[0]?.transactionState.startsWith("Complete"),
  );
}

export function committing(name: string, more: object = {}): object[] {
  return [
    {
      name,
      partitions: [
        {
          partitionIndex: 0,
          committedOffset: 5,
          committedLeaderEpoch: 0,
          committedMetadata: "note",
          ...more,
        },
      ],
    },
  ];
}

/** With null, the offsets of every topic. */
export function fetchingOffsets(groupId: string, name: string | null = "orders"): Input<OffsetFetchRequest> {
  const topics = name === null ? null : [{ name, partitionIndexes: [0, 1] }];
  return { groupId, topics, groups: [{ groupId, topics }], requireStable: true };
}
