import { setTimeout } from "node:timers/promises";
import { internalPartitionFor } from "@millrace/metadata";
import { CreateTopics, errorName, ListOffsets } from "@millrace/protocol";
import { only, WireClient } from "@millrace/tests";
import { WireGroup, type WireMember } from "../load/consumer-group.ts";
import { Topic, uniqueName } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { median } from "../method/statistics.ts";
import type { System } from "../systems/system.ts";
import { AS_KAFKA, lower } from "./metrics.ts";

const PARTITIONS_EACH = 10;
const TIMEOUT_MS = 60_000;
const OFFSETS_PARTITIONS = 50;
/** Members are silent between runs, while the other system has its turn. */
const LONG_SESSIONS = {
  "group.consumer.session.timeout.ms": 3_600_000,
  "group.consumer.max.session.timeout.ms": 3_600_000,
};
/** Kafka assigns a group at most once a second, which must not count against it. */
const CALM_MS = 1100;

/** A stock Java consumer joins 99 members, which heartbeat every 5 s, the default of both systems. */
export const groupJoinRow = defineRow({
  name: "group-join",
  title: "Join a consumer group of 100 members and 1,000 partitions",
  brokers: 0,
  kind: "event",
  metrics: {
    firstRecord: lower("until the first record", "s", { ratio: 0.5 }),
    wholeShare: lower("until it has all its partitions", "s"),
  },
  async prepare({ prepareCluster, driver, scaled }) {
    const size = Math.max(2, scaled(100));
    const partitions = size * PARTITIONS_EACH;
    const system = await prepareCluster({ brokers: 1, settings: LONG_SESSIONS });
    await system.start();
    const topic = await Topic.create(driver, system, { partitions, replicas: 1, recordBytes: 100 });
    await topic.withProbe(TIMEOUT_MS, async () => undefined);
    const group = await WireGroup.form(system, uniqueName("group"), [topic.name], { size: size - 1 });
    const join = (groupId: string, share: number): Promise<string> =>
      driver.run("Newcomer", system.bootstrap, topic.name, groupId, share);
    // Loads the client's classes. The first member of a group is not what is measured.
    await topic.consume();
    return {
      async run() {
        await group.settle(partitions);
        const output = await group.whileHeartbeating(() =>
          setTimeout(CALM_MS).then(() => join(group.groupId, PARTITIONS_EACH)),
        );
        const [firstRecord = Number.NaN, wholeShare = Number.NaN] = output.split(" ").map(Number);
        return { firstRecord, wholeShare };
      },
      finish: () => group.close(),
    };
  },
});

const PARTITIONS_PER_TOPIC = 100;
const WARM_UP_ASSIGNMENTS = 30;
const ASSIGNMENTS_EACH_RUN = 9;
const POLL_MS = 1;

/**
 * The range assignor gives every partition to the first 100 members. When one member then names the uniform
 * assignor, nine partitions in ten move and every member gets a new target, in one assignment.
 */
export const groupAssignRow = defineRow({
  name: "group-assign",
  title: "Assign 10,000 partitions to 1,000 members",
  brokers: 0,
  kind: "event",
  metrics: {
    assign: lower("until the assignment is stored", "ms", AS_KAFKA),
    bystander: lower("another group's slowest heartbeat", "ms", { value: 50 }),
  },
  async prepare({ prepareCluster, scaled }) {
    const settings = { ...LONG_SESSIONS, "group.consumer.assignment.interval.ms": 0 };
    const system = await prepareCluster({ brokers: 1, settings });
    await system.start();
    const topics = await createTopics(system, scaled(100));
    const size = (topics.length * PARTITIONS_PER_TOPIC) / PARTITIONS_EACH;
    const group = await WireGroup.form(system, "large", topics, { size, connections: 10 });
    const neighbour = await WireGroup.form(system, neighbourOf("large"), topics.slice(0, 1), { size: 1 });
    await group.settle(size * PARTITIONS_EACH);
    const voter = only(group.members.slice(-1));
    const measure = async (): Promise<[number, number]> => {
      await assignWith(voter, "range");
      const assigning = assignWith(voter, "uniform");
      return Promise.all([assigning, slowestHeartbeatMs(only(neighbour.members), assigning)]);
    };
    for (let count = 0; count < WARM_UP_ASSIGNMENTS; count++) await measure();
    return {
      async run() {
        const samples: [number, number][] = [];
        while (samples.length < ASSIGNMENTS_EACH_RUN) samples.push(await measure());
        const counts = await group.targetCounts();
        if (counts.length !== size || counts.some((count) => count !== PARTITIONS_EACH))
          throw new Error(
            `${system.name} did not give each of ${size} members ${PARTITIONS_EACH} partitions.`,
          );
        return {
          assign: median(samples.map(([assignMs]) => assignMs)),
          bystander: Math.max(...samples.map(([, heartbeatMs]) => heartbeatMs)),
        };
      },
      async finish() {
        await Promise.all([group.close(), neighbour.close()]);
      },
    };
  },
});

/** Gives the milliseconds until the member is told the new assignment's epoch. */
async function assignWith(member: WireMember, serverAssignor: string): Promise<number> {
  const [startMs, formerEpoch] = [performance.now(), member.epoch];
  await member.heartbeat({ serverAssignor });
  while (member.epoch === formerEpoch) await setTimeout(POLL_MS).then(() => member.heartbeat());
  return performance.now() - startMs;
}

async function slowestHeartbeatMs(member: WireMember, work: Promise<unknown>): Promise<number> {
  const ended = work.then(() => true);
  let slowestMs = 0;
  do {
    const startMs = performance.now();
    await member.heartbeat();
    slowestMs = Math.max(slowestMs, performance.now() - startMs);
  } while (!(await Promise.race([ended, setTimeout(POLL_MS, false)])));
  return slowestMs;
}

/** A group in the same partition of the offsets topic, which is the one most likely to be held up. */
function neighbourOf(groupId: string): string {
  const partition = internalPartitionFor(groupId, OFFSETS_PARTITIONS);
  let index = 0;
  while (internalPartitionFor(`small-${index}`, OFFSETS_PARTITIONS) !== partition) index++;
  return `small-${index}`;
}

/** Returns once every partition is served, so that making their files does not weigh on the measurement. */
async function createTopics(system: System, count: number): Promise<string[]> {
  const names = Array.from({ length: count }, (_, index) => `topic-${index}`);
  const client = await WireClient.connect(system.bootstrap);
  for (const name of names) {
    const topics = [{ name, numPartitions: PARTITIONS_PER_TOPIC, replicationFactor: 1 }];
    const { errorCode } = only(
      (await client.call(CreateTopics, 7, { topics, timeoutMs: TIMEOUT_MS })).topics,
    );
    if (errorCode !== 0) throw new Error(`Creating ${name} gave ${errorName(errorCode)}.`);
  }
  const partitions = Array.from({ length: PARTITIONS_PER_TOPIC }, (_, partitionIndex) => ({
    partitionIndex,
    timestamp: -1,
  }));
  for (const name of names) {
    for (;;) {
      const reply = await client.call(ListOffsets, 7, { replicaId: -1, topics: [{ name, partitions }] });
      if (only(reply.topics).partitions.every(({ errorCode }) => errorCode === 0)) break;
      await setTimeout(100);
    }
  }
  await client.close();
  return names;
}
