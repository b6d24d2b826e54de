import { setTimeout } from "node:timers/promises";
import { Client } from "@millrace/client";
import { MillraceCommand, until } from "@millrace/tests";
import { connectKafkajs, connectThroughGateway, type NodeClient } from "../load/node-clients.ts";
import { secondsOf } from "../load/timing.ts";
import { Topic, uniqueName } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { median } from "../method/statistics.ts";
import { MB_PER_MIB, MIB, peakResidentMib } from "../method/usage.ts";
import { higher, lower } from "./metrics.ts";

const SHAPE = { partitions: 6, replicas: 3, recordBytes: 1024 };
const RECORDS_PER_SEND = 500;
const SENDS_AT_ONCE = 4;
const SUBSCRIBER_CONNECTIONS = 10;
const IDLE_MS = 4000;
const JOIN_TIMEOUT_MS = 120_000;
const ON_GATEWAY = { brokers: 3, only: "Millrace" } as const;

export const gatewayStreamsRow = defineRow({
  name: "gateway-streams",
  title: "Stream 1 KB records through the gateway, against kafkajs straight to the brokers",
  ...ON_GATEWAY,
  kind: "steady",
  metrics: {
    produce: higher("produce, gateway", "MiB/s"),
    directProduce: higher("produce, kafkajs", "MiB/s"),
    produceShare: higher("produce, gateway over kafkajs", "times", { value: 2.5 }),
    read: higher("read, gateway", "MiB/s"),
    directRead: higher("read, kafkajs", "MiB/s"),
    readShare: higher("read, gateway over kafkajs", "times", { value: 0.5 }),
  },
  async prepare({ system, driver, scaled }) {
    const [gateway, direct] = [await connectThroughGateway(system), await connectKafkajs(system)];
    const measure = async (client: NodeClient): Promise<Record<"produce" | "read", number>> =>
      stream(client, await Topic.create(driver, system, SHAPE), scaled(20));
    return {
      async run() {
        const [{ produce, read }, { produce: directProduce, read: directRead }] = [
          await measure(gateway),
          await measure(direct),
        ];
        return {
          produce,
          directProduce,
          produceShare: produce / directProduce,
          read,
          directRead,
          readShare: read / directRead,
        };
      },
      finish: () => closeAll([gateway, direct]),
    };
  },
});

async function stream(
  client: NodeClient,
  topic: Topic,
  rounds: number,
): Promise<Record<"produce" | "read", number>> {
  const values = topic.payloads.slice(0, RECORDS_PER_SEND).map((payload) => Buffer.from(payload));
  const sendAll = async (): Promise<void> => {
    for (let round = 0; round < rounds; round++) await client.send(topic.name, values);
  };
  topic.written += 1 + SENDS_AT_ONCE * rounds * values.length;
  await client.send(topic.name, values.slice(0, 1));
  const produceSeconds = await secondsOf(() => Promise.all(Array.from({ length: SENDS_AT_ONCE }, sendAll)));
  const readSeconds = await client.read(topic.name, topic.written);
  await topic.verifyAndDelete();
  const mebibytes = (topic.written * SHAPE.recordBytes) / MIB;
  return { produce: mebibytes / produceSeconds, read: mebibytes / readSeconds };
}

export const gatewayLatencyRow = defineRow({
  name: "gateway-latency",
  title: "One record at a time until it is acknowledged, 3 replicas",
  ...ON_GATEWAY,
  kind: "steady",
  metrics: {
    gateway: lower("p50, gateway", "ms"),
    direct: lower("p50, kafkajs", "ms"),
    added: lower("added by the gateway", "ms", { value: 2 }),
  },
  async prepare({ system, driver, scaled }) {
    const topic = await Topic.create(driver, system, SHAPE);
    const [through, straight] = [await connectThroughGateway(system), await connectKafkajs(system)];
    const values = topic.payloads.slice(0, 1).map((payload) => Buffer.from(payload));
    const medianMs = async (client: NodeClient): Promise<number> => {
      const samples: number[] = [];
      while (samples.length < scaled(300))
        samples.push(await secondsOf(() => client.send(topic.name, values)));
      topic.written += samples.length;
      return 1000 * median(samples);
    };
    return {
      async run() {
        const [gateway, direct] = [await medianMs(through), await medianMs(straight)];
        return { gateway, direct, added: gateway - direct };
      },
      finish: () => closeAll([through, straight]).then(() => topic.verifyAndDelete()),
    };
  },
});

/** Each subscriber is a group of its own, so that each holds a partition and waits on it. */
export const idleSubscribersRow = defineRow({
  name: "gateway-subscribers",
  title: "1,000 idle subscribers",
  ...ON_GATEWAY,
  kind: "long",
  limitSeconds: 30,
  metrics: { memory: lower("peak memory of the gateway", "MB", { value: 250 }) },
  prepare: async ({ system, driver, scaled }) => ({
    async run() {
      const { grpc, pid } = await system.gateway();
      const topic = await Topic.create(driver, system, { ...SHAPE, partitions: 1 });
      const clients = Array.from({ length: SUBSCRIBER_CONNECTIONS }, () => new Client({ gateway: grpc }));
      const each = scaled(1000 / SUBSCRIBER_CONNECTIONS);
      const assigned = new Set<string>();
      const subscribe = async (client: Client, group: string): Promise<void> => {
        const onAssigned = (): void => void assigned.add(group);
        for await (const { offset } of client.subscribe({ group, topics: [topic.name], onAssigned }))
          throw new Error(`Nobody wrote the record at offset ${offset}.`);
      };
      const ended = Promise.all(
        clients.flatMap((client) =>
          Array.from({ length: each }, () => subscribe(client, uniqueName("idle"))),
        ),
      );
      try {
        const joined = until(() => assigned.size === each * clients.length, JOIN_TIMEOUT_MS);
        await Promise.race([ended, joined.then(() => setTimeout(scaled(IDLE_MS)))]);
        return { memory: peakResidentMib(pid) * MB_PER_MIB };
      } finally {
        await closeAll(clients);
        await topic.verifyAndDelete();
      }
    },
  }),
});

export const listTopicsRow = defineRow({
  name: "topics-list",
  title: "millrace topics --list",
  ...ON_GATEWAY,
  kind: "steady",
  metrics: { seconds: lower("until it exits", "s", { value: 0.4 }) },
  async prepare({ system, driver }) {
    const { grpc } = await system.gateway();
    const topic = await Topic.create(driver, system, SHAPE);
    const list = async (): Promise<void> => {
      const command = new MillraceCommand(["topics", "--list", "--gateway", grpc]);
      if ((await command.exited) !== 0 || !command.stdout.includes(topic.name))
        throw new Error(`It did not list ${topic.name}:\n${command.stdout}${command.stderr}`);
    };
    return { run: async () => ({ seconds: await secondsOf(list) }), finish: () => topic.verifyAndDelete() };
  },
});

async function closeAll(clients: readonly { close(): Promise<void> }[]): Promise<void> {
  await Promise.all(clients.map((client) => client.close()));
}
