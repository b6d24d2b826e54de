import { SHARE_STATE_TOPIC } from "@millrace/metadata";
import {
  AddPartitionsToTxn,
  AlterClientQuotas,
  AlterShareGroupOffsets,
  DeleteGroups,
  DeleteRecords,
  DeleteShareGroupOffsets,
  DescribeShareGroupOffsets,
  EndTxn,
  ErrorCode,
  IncrementalAlterConfigs,
  InitProducerId,
} from "@millrace/protocol";
import { buildBatch, readRecords } from "@millrace/records";
import { expect, it } from "vitest";
import { ShareWorker } from "../workloads/share-worker.ts";
import { inScenario, PARTITION } from "./scenario.ts";

const groupId = "workers";
const [ACCEPT, RELEASE, REJECT] = [1, 2, 3];
const DEAD = { topic: "dlq.t", partition: 0 };
const DEAD_LETTERS = { "errors.deadletterqueue.topic.name": DEAD.topic };
const offsetsOf = (jobs) => jobs.map(({ offset }) => offset);
const deliverAt = (value) => [{ key: "millrace-deliver-at", value: String(value) }];

/** Sets the group's configs, and gives workers that have joined it. */
async function workers({ cluster, client, world }, count, configs = {}) {
  const values = Object.entries({ "share.auto.offset.reset": "earliest", ...configs });
  const resource = {
    resourceType: 32,
    resourceName: groupId,
    configs: values.map(([name, value]) => ({ name, value })),
  };
  const reply = await client.send(IncrementalAlterConfigs, 1, { resources: [resource] });
  expect(reply.responses[0].errorCode).toBe(0);
  await world.sleep(50);
  const all = Array.from({ length: count }, (_, i) => new ShareWorker(cluster, groupId, `w${i}`, PARTITION));
  for (const worker of all) expect(await worker.join()).toBe(0);
  return all;
}

async function send({ client, world }, records, options = {}) {
  const batch = buildBatch(records, { timestamp: world.clock.nowMs(), ...options });
  const { transactionalId } = options;
  expect((await client.produce(PARTITION, batch, { transactionalId })).errorCode).toBe(0);
}

const createDeadLetterTopic = ({ client }, configs = {}) =>
  client.createTopic(DEAD.topic, [[2, 3, 1]], { "errors.deadletterqueue.group.enable": "true", ...configs });

async function deadLetters({ client }) {
  const letters = [];
  for (let isMore = true; isMore; ) {
    const read = await client.fetch(DEAD, letters.length, 0);
    if (read?.errorCode !== 0) continue;
    letters.push(...readRecords(read.records));
    isMore = letters.length < read.highWatermark;
  }
  return letters.map(({ headers, ...letter }) => ({
    ...letter,
    ...Object.fromEntries(
      headers.map(({ key, value }) => [key.replace("__dlq.errors.", "at."), String(value)]),
    ),
  }));
}

async function progress({ client }) {
  const reply = await client.send(DescribeShareGroupOffsets, 1, { groups: [{ groupId, topics: null }] });
  return reply?.groups[0].topics[0]?.partitions[0];
}

it(
  "the state topic is made by the first fetch, and an operator resets and deletes an empty group",
  inScenario({}, async (scenario) => {
    const { client, cluster } = scenario;
    await scenario.write("a", "b", "c");
    const [worker] = await workers(scenario, 1);
    expect(cluster.image.topics.has(SHARE_STATE_TOPIC)).toBe(false);
    expect(offsetsOf(await worker.fetch())).toEqual([0, 1, 2]);
    expect(await worker.acknowledge([0, 2], ACCEPT)).toBe(0);
    expect(await progress(scenario)).toMatchObject({ startOffset: 1, lag: 1 });

    const topics = [{ topicName: "t", partitions: [{ partitionIndex: 0, startOffset: 2 }] }];
    const change = async (api) => (await client.send(api, 0, { groupId, topics })).errorCode;
    const remove = async () =>
      (await client.send(DeleteGroups, 2, { groupsNames: [groupId] })).results[0].errorCode;
    const refusals = [
      await change(AlterShareGroupOffsets),
      await change(DeleteShareGroupOffsets),
      await remove(),
    ];
    expect(refusals).toEqual(Array(3).fill(ErrorCode.NON_EMPTY_GROUP));
    for (const [action, expected] of [
      [() => 0, [1]],
      [() => change(AlterShareGroupOffsets), [2]],
      [() => change(DeleteShareGroupOffsets), [0, 1, 2]],
      [remove, [0, 1, 2]],
    ]) {
      await worker.leave();
      expect(await action()).toBe(0);
      await worker.join();
      expect(offsetsOf(await worker.fetch())).toEqual(expected);
      expect(await worker.acknowledge(expected, ACCEPT)).toBe(0);
    }
  }),
);

it(
  "a leader that was replaced unawares confirms nothing, and its successor knows all that it confirmed",
  inScenario({ replicas: [3, 2, 1] }, async (scenario) => {
    const { world, cluster } = scenario;
    await scenario.write("a", "b", "c");
    const [early, late] = await workers(scenario, 2);
    await early.fetch();
    expect([await early.acknowledge([1], ACCEPT), await early.acknowledge([2], RELEASE)]).toEqual([0, 0]);
    for (const other of ["controller-1", "broker-1", "broker-2"]) {
      world.network.cut("broker-3", other);
      world.network.cut(other, "broker-3");
    }
    await scenario.until(() => scenario.state.leader === 2);
    expect(cluster.broker(3).service.image.partition("t", 0).leader).toBe(3);
    expect(await late.fetch(100, 2500)).toMatchObject([
      { offset: 0, deliveryCount: 1 },
      { offset: 2, deliveryCount: 2 },
    ]);
    expect(await early.acknowledge([0], ACCEPT)).toBe(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    expect(await progress(scenario)).toMatchObject({ startOffset: 0, lag: 2 });
  }),
);

it(
  "a delayed record holds up no other, and comes on time after a failover",
  inScenario({}, async (scenario) => {
    const { world, cluster } = scenario;
    await createDeadLetterTopic(scenario);
    const [worker] = await workers(scenario, 1, { "share.delay.enable": "true", ...DEAD_LETTERS });
    const dueMs = Math.ceil(world.clock.nowMs()) + 20_000;
    const headers = [dueMs, "soon", dueMs + 31 * 86_400_000, 0].map(deliverAt);
    await send(
      scenario,
      headers.map((each) => ({ value: "v", headers: each })),
    );
    expect(offsetsOf(await worker.fetch())).toEqual([3]);
    await worker.acknowledge([3], ACCEPT);
    await world.sleep(500);
    const isBad = { "at.message": expect.stringMatching(/not a time/) };
    expect(await deadLetters(scenario)).toMatchObject([
      { "at.offset": "1", ...isBad },
      { "at.offset": "2", ...isBad },
    ]);
    cluster.broker(1).kill();
    await scenario.until(() => scenario.state.leader === 2);
    let jobs = [];
    while (jobs.length === 0) jobs = await worker.fetch(100, 2000);
    expect(offsetsOf(jobs)).toEqual([0]);
    expect(world.clock.nowMs() - dueMs).toSatisfy((lateMs) => lateMs >= 0 && lateMs < 20);
  }),
);

it(
  "a dead letter waits for its topic across a failover, and one that is refused holds up no other",
  inScenario({}, async (scenario) => {
    const { world, cluster } = scenario;
    const [worker] = await workers(scenario, 1, DEAD_LETTERS);
    const timestamp = Math.floor(world.clock.nowMs()) - 5;
    const small = { key: "k", value: "v", timestamp, headers: [{ key: "own", value: "h" }] };
    await send(scenario, [{ value: Buffer.alloc(3000) }, small]);
    expect(await worker.acknowledge(offsetsOf(await worker.fetch()), REJECT)).toBe(0);
    cluster.broker(1).kill();
    await scenario.until(() => scenario.state.leader === 2);
    cluster.broker(1).start();
    await cluster.converge();
    expect(await worker.fetch()).toEqual([]);
    expect(await progress(scenario)).toMatchObject({ startOffset: 0, lag: 2 });
    await createDeadLetterTopic(scenario, { "max.message.bytes": "1000" });
    await world.sleep(5000);
    const origin = { "at.topic": "t", "at.partition": "0", "at.offset": "1", "at.group": groupId };
    expect(await deadLetters(scenario)).toMatchObject([
      {
        key: Buffer.from("k"),
        value: Buffer.from("v"),
        timestamp,
        own: "h",
        "at.delivery.count": "1",
        ...origin,
      },
    ]);
    expect(await progress(scenario)).toMatchObject({ startOffset: 0, lag: 1 });
  }),
);

it(
  "read_committed skips aborted records and waits for open transactions, and deleted records are passed",
  inScenario({}, async (scenario) => {
    const { client, world } = scenario;
    const [worker] = await workers(scenario, 1, { "share.isolation.level": "read_committed" });
    const transactionalId = "x";
    const { producerId, producerEpoch } = await client.send(InitProducerId, 4, {
      transactionalId,
      transactionTimeoutMs: 60_000,
    });
    const producer = { transactionalId, producerId, producerEpoch };
    for (const [baseSequence, committed] of [false, true].entries()) {
      await client.send(AddPartitionsToTxn, 3, {
        v3AndBelowTransactionalId: transactionalId,
        v3AndBelowProducerId: producerId,
        v3AndBelowProducerEpoch: producerEpoch,
        v3AndBelowTopics: [{ name: "t", partitions: [0] }],
      });
      await send(scenario, [{ value: String(committed) }], {
        ...producer,
        baseSequence,
        transactional: true,
      });
      if (!committed) expect(await worker.fetch()).toEqual([]);
      await client.send(EndTxn, 3, { ...producer, committed });
      await world.sleep(200);
    }
    expect(await worker.fetch()).toMatchObject([{ offset: 2, value: Buffer.from("true") }]);
    await worker.acknowledge([2], RELEASE);
    await scenario.write("deleted", "kept");
    const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset: 5 }] }];
    await client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, 1);
    expect(offsetsOf(await worker.fetch())).toEqual([5]);
  }),
);

it(
  "through kills and pauses, every record ends accepted or dead, in its key's order, and no confirmed one returns",
  inScenario({ settings: { "group.share.min.record.lock.duration.ms": 1000 } }, async (scenario) => {
    const { world, cluster } = scenario;
    await createDeadLetterTopic(scenario);
    const all = await workers(scenario, 4, {
      "share.ordering": "key",
      "share.retry.backoff.ms": "50",
      "share.record.lock.duration.ms": "2000",
      "share.delivery.count.limit": "3",
      ...DEAD_LETTERS,
    });
    const COUNT = 200;
    for (let first = 0; first < COUNT; first += 20)
      await send(
        scenario,
        Array.from({ length: 20 }, (_, i) => ({ key: `k${i % 5}`, value: `${first + i}` })),
      );
    const [accepted, confirmed, lastByKey, holders] = [new Set(), new Set(), new Map(), new Map()];
    let isRunning = true;

    async function work(worker) {
      const { random } = worker.client;
      while (isRunning) {
        const epoch = scenario.state.leaderEpoch;
        const jobs = await worker.fetch(1);
        if (jobs.length === 0) await world.sleep(100);
        for (const { offset, key } of jobs) {
          const holder = holders.get(offset);
          world.check(!confirmed.has(offset), () => `${offset} came again after its confirmation`);
          world.check(offset >= (lastByKey.get(String(key)) ?? 0), () => `${offset} is out of order`);
          world.check(
            holder?.epoch !== epoch || holder.untilMs < world.clock.monotonicMs(),
            () => `${offset} is held twice`,
          );
          lastByKey.set(String(key), offset);
          holders.set(offset, { epoch, untilMs: world.clock.monotonicMs() + 1900 });
          await world.sleep(random.between(0, 600));
          holders.delete(offset);
          const type = random.pick([ACCEPT, ACCEPT, ACCEPT, RELEASE, RELEASE, REJECT]);
          if (type === ACCEPT) accepted.add(offset);
          if ((await worker.acknowledge([offset], type)) === 0 && type !== RELEASE) confirmed.add(offset);
        }
      }
    }
    const working = all.map(work);

    const leader = () => cluster.broker(scenario.state.leader);
    const stateLeader = () => cluster.broker(cluster.image.partition(SHARE_STATE_TOPIC, 0).leader);
    for (const victim of [leader, () => cluster.coordinators[0], stateLeader, leader]) {
      await world.sleep(2000);
      const machine = victim();
      machine.kill();
      await world.sleep(1500);
      machine.start();
      await cluster.converge();
    }
    const resume = leader().pause();
    await world.sleep(4000);
    resume();
    expect(confirmed.size).toBeLessThan(COUNT);
    while ((await progress(scenario))?.startOffset !== COUNT) await world.sleep(1000);
    isRunning = false;
    await Promise.all(working);
    const dead = (await deadLetters(scenario)).map(({ value }) => Number(value));
    expect(dead.length).toBeGreaterThan(0);
    expect(new Set([...accepted, ...dead]).size).toBe(COUNT);
  }),
);

it(
  "a worker is held to its consumer_byte_rate, and still gets each record once",
  inScenario({}, async (scenario) => {
    const { client, world } = scenario;
    const [worker] = await workers(scenario, 1);
    const entity = [{ entityType: "client-id", entityName: "w0" }];
    const entries = [{ entity, ops: [{ key: "consumer_byte_rate", value: 10_000 }] }];
    expect((await client.send(AlterClientQuotas, 1, { entries })).entries[0].errorCode).toBe(0);
    await scenario.write(...Array(60).fill("x".repeat(5000)));
    const startMs = world.clock.monotonicMs();
    const deliveryCounts = [];
    while (deliveryCounts.length < 60) {
      const jobs = await worker.fetch(1);
      deliveryCounts.push(...jobs.map(({ deliveryCount }) => deliveryCount));
      if (jobs.length > 0) expect(await worker.acknowledge(offsetsOf(jobs), ACCEPT)).toBe(0);
    }
    expect(deliveryCounts).toEqual(Array(60).fill(1));
    // 300,000 bytes, less the burst of about ten seconds that a quota allows.
    expect(world.clock.monotonicMs() - startMs).toBeGreaterThan(15_000);
  }),
);
