import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { expect, onTestFinished, test } from "vitest";
import { until, useCluster } from "../harness/index.ts";

const cluster = useCluster({
  coordinators: 2,
  settingsFor: (role) => (role === "coordinator" ? { "zookeeper.session.timeout.ms": 2000 } : undefined),
});

const numbers = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const messages = (from, to) => numbers(from, to).map((n) => ({ partition: n % 4, value: `${n}` }));
const received = (...members) => members.flatMap(({ values }) => values).sort((a, b) => a - b);

async function connect(make) {
  const client = make(new Kafka({ brokers: cluster.brokers, logLevel: logLevel.NOTHING }));
  await client.connect();
  onTestFinished(() => client.disconnect());
  return client;
}

const producer = (options = {}) =>
  connect((kafka) => kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner, ...options }));

/** Makes a topic, which is read by a group of the same name. */
async function scene(topic) {
  const [admin, plain] = await Promise.all([connect((kafka) => kafka.admin()), producer()]);
  await admin.createTopics({ topics: [{ topic, numPartitions: 4 }] });
  async function committed(groupId = topic) {
    const [{ partitions }] = await admin.fetchOffsets({ groupId, topics: [topic] });
    return partitions.reduce((sum, { offset }) => sum + Math.max(Number(offset), 0), 0);
  }
  async function join(options = {}) {
    const consumer = await connect((kafka) =>
      kafka.consumer({ groupId: topic, heartbeatInterval: 100, maxWaitTimeInMs: 50, ...options }),
    );
    const member = { values: [], partitions: [], memberId: "", leave: () => consumer.disconnect() };
    consumer.on(consumer.events.GROUP_JOIN, ({ payload }) =>
      Object.assign(member, { partitions: payload.memberAssignment[topic], memberId: payload.memberId }),
    );
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({
      eachMessage: async ({ message }) => void member.values.push(Number(message.value)),
    });
    return member;
  }
  return { admin, committed, join, send: (from, to) => plain.send({ topic, messages: messages(from, to) }) };
}

async function coordinatorOf(key, topic = OFFSETS_TOPIC) {
  const partitions = await cluster.partitions(topic);
  return partitions[internalPartitionFor(key, partitions.length)].coordinator;
}

test("consumers share partitions, commit, and a later one resumes from there", async () => {
  const { admin, committed, join, send } = await scene("shared");
  const [a, b] = await Promise.all([join(), join()]);
  await until(() => a.partitions.length === 2 && b.partitions.length === 2);
  await send(0, 100);
  await until(async () => (await committed()) === 100);
  expect([a.values.length, received(a, b)]).toEqual([50, numbers(0, 100)]);
  expect((await admin.listGroups()).groups).toEqual([{ groupId: "shared", protocolType: "consumer" }]);

  await Promise.all([a.leave(), b.leave()]);
  await send(100, 140);
  const c = await join();
  await until(() => c.values.length >= 40);
  expect(received(c)).toEqual(numbers(100, 140));
});

test("read_committed sees a transaction's records and offsets only if it commits, and a new producer fences the old", async () => {
  const topic = "atomic";
  const { committed, join } = await scene(topic);
  const options = { transactionalId: "writer", maxInFlightRequests: 1, idempotent: true };
  async function begin(writer, from, to) {
    const transaction = await writer.transaction();
    await transaction.send({ topic, messages: messages(from, to) });
    await transaction.sendOffsets({
      consumerGroupId: "upstream",
      topics: [{ topic, partitions: [{ partition: 0, offset: `${to}` }] }],
    });
    return transaction;
  }
  const old = await producer(options);
  await (await begin(old, 0, 8)).commit();
  await (await begin(old, 100, 108)).abort();
  const abandoned = await begin(old, 200, 208);
  expect(await committed("upstream")).toBe(8);

  await (await begin(await producer(options), 8, 16)).commit();
  await expect(abandoned.commit()).rejects.toMatchObject({ type: "INVALID_PRODUCER_EPOCH" });
  const reader = await join();
  await until(async () => reader.values.length >= 16 && (await committed("upstream")) === 16);
  expect(received(reader)).toEqual(numbers(0, 16));
});

test.each(["killed", "paused"])(
  "a group keeps its member and offsets when its coordinator is %s",
  async (fate) => {
    const { admin, committed, join, send } = await scene(fate);
    const member = await join();
    const { memberId } = member;
    await send(0, 40);
    await until(async () => (await committed()) === 40);

    const deposed = cluster.process("coordinator", await coordinatorOf(fate));
    await (fate === "killed" ? deposed.kill() : deposed.pause());
    await until(async () => (await coordinatorOf(fate)) === 3 - deposed.id);
    await send(40, 80);
    await until(async () => (await committed()) === 80);

    await (fate === "killed" ? deposed.start() : deposed.resume());
    await cluster.ready();
    await send(80, 120);
    await until(async () => (await committed()) === 120);
    expect(received(member)).toEqual(numbers(0, 120));
    expect((await admin.describeGroups([fate])).groups).toMatchObject([
      { state: "Stable", members: [{ memberId }] },
    ]);
  },
);
