import {
  CreateTopics,
  errorName,
  Fetch,
  type FetchPartition,
  type FetchRequest,
  type Input,
  ListOffsets,
  type ListOffsetsPartitionResponse,
  type PartitionData,
  type PartitionProduceResponse,
  Produce,
  type ProduceRequest,
} from "@millrace/protocol";
import { type BatchOptions, buildBatch, readRecords } from "@millrace/records";
import type { WireClient } from "./wire-client.ts";

// The requests that most tests make through a WireClient, each for one partition.

export interface TopicShape {
  /** The replicas of each partition, leader first. By default, one partition on broker 1. */
  readonly replicas?: readonly (readonly number[])[];
  readonly configs?: Readonly<Record<string, string>>;
}

/** Gives the topic's id. */
export async function createTopic(
  client: WireClient,
  name: string,
  { replicas = [[1]], configs = {} }: TopicShape = {},
): Promise<string> {
  const topic = {
    name,
    numPartitions: -1,
    replicationFactor: -1,
    assignments: replicas.map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds })),
    configs: Object.entries(configs).map(([key, value]) => ({ name: key, value })),
  };
  const created = only((await client.call(CreateTopics, 7, { topics: [topic], timeoutMs: 30_000 })).topics);
  if (created.errorCode !== 0)
    throw new Error(`${name}: ${errorName(created.errorCode)} ${created.errorMessage}`);
  return created.topicId;
}

export function only<Item>(items: readonly Item[]): Item {
  const [item] = items;
  if (item === undefined || items.length > 1) throw new Error(`Expected one entry, and got ${items.length}.`);
  return item;
}

export function batchOf(values: readonly (string | Buffer)[], options: BatchOptions = {}): Buffer {
  return buildBatch(
    values.map((value) => ({ value })),
    { timestamp: Date.now(), ...options },
  );
}

export function valuesOf(records: Buffer | null): string[] {
  return [...readRecords(records ?? Buffer.alloc(0))].map(({ value }) => String(value));
}

type ProduceOptions = Input<ProduceRequest> & { readonly partition?: number; readonly version?: number };

export function produceRequest(
  name: string,
  records: Buffer | null,
  options: ProduceOptions = {},
): Input<ProduceRequest> {
  const topicData = [{ name, partitionData: [{ index: options.partition ?? 0, records }] }];
  return { acks: -1, timeoutMs: 30_000, topicData, ...options };
}

export async function produce(
  client: WireClient,
  topic: string,
  records: Buffer | null,
  options: ProduceOptions = {},
): Promise<PartitionProduceResponse> {
  const { responses } = await client.call(
    Produce,
    options.version ?? 11,
    produceRequest(topic, records, options),
  );
  return only(only(responses).partitionResponses);
}

type FetchOptions = Input<FetchRequest & FetchPartition> & { readonly version?: number };

export function fetchRequest(
  topic: string,
  fetchOffset: number,
  options: FetchOptions = {},
): Input<FetchRequest> {
  return {
    topics: [{ topic, partitions: [{ fetchOffset, partitionMaxBytes: 2 ** 30, ...options }] }],
    ...options,
  };
}

export async function fetchFrom(
  client: WireClient,
  topic: string,
  offset: number,
  options: FetchOptions = {},
): Promise<PartitionData> {
  const { responses } = await client.call(Fetch, options.version ?? 12, fetchRequest(topic, offset, options));
  return only(only(responses).partitions);
}

/** By default, the latest offset. */
export async function listOffset(
  client: WireClient,
  name: string,
  { timestamp = -1, partition = 0, isolationLevel = 0, version = 7 } = {},
): Promise<ListOffsetsPartitionResponse> {
  const topics = [{ name, partitions: [{ partitionIndex: partition, timestamp }] }];
  return only(
    only((await client.call(ListOffsets, version, { replicaId: -1, isolationLevel, topics })).topics)
      .partitions,
  );
}
