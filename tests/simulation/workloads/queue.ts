import {
  DescribeShareGroupOffsets,
  ErrorCode,
  IncrementalAlterConfigs,
  InitProducerId,
} from "@millrace/protocol";
import { buildBatch, type NewRecord } from "@millrace/records";
import { type Delivery, queueViolations } from "../../harness/queue-history.ts";
import { Client, type TopicPartition } from "../world/client.ts";
import type { Cluster } from "../world/cluster.ts";
import { type FinalLogs, READ_UNCOMMITTED, readWhole } from "./final-logs.ts";
import { QueueWorker } from "./queue-worker.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";
import { ShareWorker } from "./share-worker.ts";
import type { Workload } from "./workload.ts";

export const JOBS: TopicPartition = { topic: "jobs", partition: 0 };
const DEAD: TopicPartition = { topic: "dlq.jobs", partition: 0 };
const GROUP_ID = "workers";
const GROUP_RESOURCE = 32;
const KEYS = ["a", "b", "c", "d", "e", null];

/** A share group with order by key, delays, back-off and dead letters, and a producer of its jobs. */
export class Queue implements Workload {
  readonly #cluster: Cluster;
  readonly #client: Client;
  readonly #lockMs: number;
  readonly #members: readonly ShareWorker[];
  readonly #deliveries: Delivery[] = [];
  readonly #workers: readonly QueueWorker[];
  /** By a job's value. */
  readonly #deliverAtMs = new Map<string, number>();

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.#client = new Client(cluster, "queue");
    const { random } = this.#client;
    this.#lockMs = random.pick([1500, 4000]);
    this.#members = Array.from(
      { length: random.between(2, 3) },
      (_, index) => new ShareWorker(cluster, GROUP_ID, `worker-${index}`, JOBS),
    );
    this.#workers = this.#members.map(
      (member) => new QueueWorker(cluster, member, JOBS, this.#lockMs, this.#deliveries),
    );
  }

  /** Makes the topics, the group's configs and its state. */
  async create(replicationFactor: number, minIsr: number): Promise<void> {
    const client = this.#client;
    const { random } = client;
    const ids = this.#cluster.brokers.map(({ id }) => id);
    for (const { topic } of [JOBS, DEAD]) {
      await client.createTopic(topic, [random.shuffled(ids).slice(0, replicationFactor)], {
        "min.insync.replicas": String(minIsr),
        "errors.deadletterqueue.group.enable": String(topic === DEAD.topic),
      });
    }
    const configs = Object.entries({
      "share.auto.offset.reset": "earliest",
      "share.ordering": "key",
      "share.delay.enable": true,
      "share.record.lock.duration.ms": this.#lockMs,
      "share.retry.backoff.ms": random.pick([0, 100]),
      "share.delivery.count.limit": random.between(2, 4),
      "errors.deadletterqueue.topic.name": DEAD.topic,
    }).map(([name, value]) => ({ name, value: String(value) }));
    const resources = [{ resourceType: GROUP_RESOURCE, resourceName: GROUP_ID, configs }];
    const reply = await client.send(IncrementalAlterConfigs, 1, { resources });
    client.expectOneOf(SUCCESS, reply?.responses[0]?.errorCode ?? ErrorCode.REQUEST_TIMED_OUT, "its configs");
    for (const member of this.#members)
      while ((await member.join()) !== ErrorCode.NONE) await client.backOff();
    while ((await this.#startOffset()) < 0) await random.pick(this.#members).fetch(1, 200);
  }

  async run(isOver: () => boolean): Promise<void> {
    await Promise.all([this.#produce(isOver), ...this.#workers.map((worker) => worker.run(isOver, true))]);
  }

  async verify(logs: FinalLogs): Promise<void> {
    const { world } = this.#client;
    const entries = logs.of(JOBS, READ_UNCOMMITTED);
    await this.#drain(entries.length);
    const dead = await readWhole(this.#client, DEAD, READ_UNCOMMITTED);
    const [violation] = queueViolations({
      records: entries.map(({ key, value }) => ({
        id: value,
        key,
        deliverAtMs: this.#deliverAtMs.get(value) ?? 0,
      })),
      deliveries: this.#deliveries,
      dead: new Set(dead.map(({ value }) => value)),
    });
    world.note(
      `the queue had ${entries.length} jobs, ${this.#deliveries.length} deliveries, ${dead.length} dead`,
    );
    world.check(violation === undefined, () => String(violation));
  }

  async #drain(endOffset: number): Promise<void> {
    // A delayed job would wait a day for a leader whose clock is a day behind.
    for (const broker of this.#cluster.brokers) broker.clockSkewMs = Math.max(broker.clockSkewMs, 0);
    let isDrained = false;
    const working = Promise.all(this.#workers.map((worker) => worker.run(() => isDrained, false)));
    this.#client.world.spawn(working);
    while ((await this.#startOffset()) < endOffset) await this.#client.world.sleep(500);
    isDrained = true;
    await working;
  }

  /** -1 if it is not known. */
  async #startOffset(): Promise<number> {
    const groups = [{ groupId: GROUP_ID, topics: null }];
    const reply = await this.#client.send(DescribeShareGroupOffsets, 1, { groups });
    return reply?.groups[0]?.topics[0]?.partitions[0]?.startOffset ?? -1;
  }

  async #produce(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const { world, random } = client;
    const { producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 4, { transactionalId: null }),
    );
    for (let baseSequence = 0; !isOver(); ) {
      const jobs = Array.from({ length: random.between(1, 6) }, (_, i) =>
        this.#job(`job ${baseSequence + i}`),
      );
      const batch = buildBatch(jobs, {
        producerId,
        producerEpoch,
        baseSequence,
        timestamp: world.clock.nowMs(),
      });
      const { errorCode } = await retryUntilDefinite(client, () => client.produce(JOBS, batch));
      client.expectOneOf(SUCCESS, errorCode, `job ${baseSequence}`);
      baseSequence += jobs.length;
      await world.sleep(random.fraction() * 3000);
    }
  }

  #job(value: string): NewRecord {
    const { world, random } = this.#client;
    const key = random.pick(KEYS);
    if (random.chance(0.75)) return { key, value };
    const dueMs = random.chance(0.1) ? Number.NaN : Math.ceil(world.clock.nowMs()) + random.between(0, 3000);
    this.#deliverAtMs.set(value, dueMs);
    return { key, value, headers: [{ key: "millrace-deliver-at", value: String(dueMs) }] };
  }
}
