import { setTimeout } from "node:timers/promises";
import { CreateTopics, ElectLeaders, errorName, Fetch, Metadata, Produce } from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { batchOf, only, valuesOf, WireClient } from "@millrace/tests";
import type { System } from "../systems/system.ts";

// A load for very many partitions. It asks about one topic at a time, so that the client's cost follows the count.

export const PARTITIONS_PER_TOPIC = 1000;
const REPLICAS = 3;
const TIMEOUT_MS = 60_000;
const RETRY_MS = 100;
const PREFERRED_ELECTION = 0;

interface Partition {
  readonly partitionIndex: number;
  readonly leaderId: number;
  readonly replicaNodes: readonly number[];
  readonly isrNodes: readonly number[];
}

/** Topics with three replicas, whose every partition takes the same writes. */
export class EveryPartition {
  readonly #system: System;
  readonly #topics: readonly string[];
  readonly #clients = new Map<string, WireClient>();
  readonly #addresses = new Map<number, string>();
  /** Where each round's record was acknowledged, by topic and then partition. */
  readonly #rounds: Map<string, number[]>[] = [];

  constructor(system: System, partitions: number) {
    this.#system = system;
    this.#topics = Array.from(
      { length: Math.ceil(partitions / PARTITIONS_PER_TOPIC) },
      (_, index) => `wide-${index}`,
    );
  }

  async create(): Promise<void> {
    const configs = [{ name: "min.insync.replicas", value: "2" }];
    for (const name of this.#topics) {
      const topics = [{ name, numPartitions: PARTITIONS_PER_TOPIC, replicationFactor: REPLICAS, configs }];
      const client = await this.#lastBroker();
      const { errorCode } = only(
        (await client.call(CreateTopics, 7, { topics, timeoutMs: TIMEOUT_MS })).topics,
      );
      if (errorCode !== 0) throw new Error(`Creating ${name} gave ${errorName(errorCode)}.`);
    }
  }

  /** Writes one record to each partition with acks=all, and tries again until each is acknowledged. */
  async write(): Promise<void> {
    const round = this.#rounds.length;
    const offsets = new Map<string, number[]>();
    this.#rounds.push(offsets);
    for (const name of this.#topics) {
      const written: number[] = [];
      offsets.set(name, written);
      await this.#onEachLeader(name, async (client, indexes) => {
        const partitionData = indexes.map((index) => ({
          index,
          records: batchOf([`${name} ${index} ${round}`]),
        }));
        const request = { acks: -1, timeoutMs: TIMEOUT_MS, topicData: [{ name, partitionData }] };
        const { partitionResponses } = only((await client.call(Produce, 11, request)).responses);
        const accepted = partitionResponses.filter(({ errorCode }) => errorCode === 0);
        for (const { index, baseOffset } of accepted) written[index] = baseOffset;
        return accepted.map(({ index }) => index);
      });
    }
  }

  /** Checks that every acknowledged record reads back from its offset. */
  async verify(): Promise<void> {
    for (const topic of this.#topics) {
      await this.#onEachLeader(topic, async (client, indexes) => {
        const partitions = indexes.map((partition) => ({
          partition,
          fetchOffset: 0,
          partitionMaxBytes: 2 ** 20,
        }));
        const { responses } = await client.call(Fetch, 12, { topics: [{ topic, partitions }] });
        const served = only(responses).partitions.filter(({ errorCode }) => errorCode === 0);
        for (const { partitionIndex: index, records } of served) {
          const values = valuesOf(records);
          for (const [round, offsets] of this.#rounds.entries()) {
            if (values[offsets.get(topic)?.[index] ?? -1] !== `${topic} ${index} ${round}`)
              throw new Error(`${topic}-${index} lacks the record of write ${round + 1}. It has: ${values}`);
          }
        }
        return served.map(({ partitionIndex }) => partitionIndex);
      });
    }
  }

  /** Waits until every replica is in sync, and every partition has its preferred leader. */
  async settle(): Promise<void> {
    for (const topic of this.#topics) {
      for (;;) {
        const all = await this.#describe(topic);
        if (all.length === 0 || all.some(({ isrNodes }) => isrNodes.length < REPLICAS)) {
          await setTimeout(RETRY_MS);
          continue;
        }
        const displaced = all.filter(({ leaderId, replicaNodes }) => leaderId !== replicaNodes[0]);
        if (displaced.length === 0) break;
        const topicPartitions = [
          { topic, partitions: displaced.map(({ partitionIndex }) => partitionIndex) },
        ];
        const request = { electionType: PREFERRED_ELECTION, topicPartitions, timeoutMs: TIMEOUT_MS };
        await (await this.#lastBroker()).call(ElectLeaders, 2, request);
      }
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#clients.values()].map((client) => client.close()));
  }

  /** `ask` gives the partitions that it is done with. The others are asked about again. */
  async #onEachLeader(
    topic: string,
    ask: (client: WireClient, indexes: number[]) => Promise<number[]>,
  ): Promise<void> {
    const done = new Set<number>();
    for (;;) {
      const left = (await this.#describe(topic)).filter(({ partitionIndex }) => !done.has(partitionIndex));
      const asking = [...groupBy(left, ({ leaderId }) => leaderId)].map(async ([leaderId, led]) => {
        const address = this.#addresses.get(leaderId);
        const client = address === undefined ? undefined : await this.#clientOf(address).catch(ifRefused);
        if (client === undefined) return;
        for (const index of await ask(
          client,
          led.map(({ partitionIndex }) => partitionIndex),
        ))
          done.add(index);
      });
      await Promise.all(asking);
      if (done.size === PARTITIONS_PER_TOPIC) return;
      await setTimeout(RETRY_MS);
    }
  }

  async #describe(name: string): Promise<readonly Partition[]> {
    const client = await this.#lastBroker();
    const { brokers, topics } = await client.call(Metadata, 9, {
      topics: [{ name }],
      allowAutoTopicCreation: false,
    });
    for (const { nodeId, host, port } of brokers) this.#addresses.set(nodeId, `${host}:${port}`);
    return only(topics).partitions;
  }

  /** It is never the system's victim. */
  #lastBroker(): Promise<WireClient> {
    return this.#clientOf(this.#system.bootstrap.split(",").at(-1) ?? "");
  }

  async #clientOf(address: string): Promise<WireClient> {
    const known = this.#clients.get(address);
    const client = known?.isClosed === false ? known : await WireClient.connect(address);
    this.#clients.set(address, client);
    return client;
  }
}

/** The metadata names a killed broker for a while. */
function ifRefused(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ECONNREFUSED") throw error;
}
