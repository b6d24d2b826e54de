import { once } from "node:events";
import { connect } from "node:net";
import { Client } from "@millrace/client";
import { type ServiceProcess, startProcessCluster, until } from "@millrace/tests";
import { produceReadyMade } from "../load/ready-made.ts";
import { secondsOf } from "../load/timing.ts";
import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { median } from "../method/statistics.ts";
import { MB_PER_MIB, MIB, residentMib } from "../method/usage.ts";
import { higher, lower } from "./metrics.ts";

const SCHEMAS = 10_000;
const FIELDS = 20;
const RECORDS_PER_SEND = 500;
const REQUESTS = 10_000;
const RECORD_BYTES = 100;
const RECORDS_PER_TURN = 1_000_000;
const TURNS = 5;
const START_TIMEOUT_MS = 30_000;

function schemaOf(id: number): string {
  const field = (_: unknown, at: number): object => ({
    name: `field_${at}_of_${id}`,
    type: "string",
    default: "",
  });
  return JSON.stringify({
    type: "record",
    name: `Record${id}`,
    fields: Array.from({ length: FIELDS }, field),
  });
}

async function register(address: string, subject: string, schema: string): Promise<void> {
  const response = await fetch(`http://${address}/subjects/${subject}/versions`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ schema }),
  });
  const answer = await response.text();
  if (answer !== '{"id":1}') throw new Error(`Registering ${subject} gave ${answer}.`);
}

/** The first registration makes the topic. The rest are written as another registry would have left them. */
async function storeSchemas(gateway: ServiceProcess, count: number): Promise<void> {
  await register(gateway.address("http"), "subject-1", schemaOf(1));
  const client = new Client({ gateway: gateway.address("grpc") });
  const records = Array.from({ length: count - 1 }, (_, index) => {
    const [id, subject] = [index + 2, `subject-${index + 2}`];
    return {
      key: JSON.stringify({ keytype: "SCHEMA", subject, version: 1, magic: 1 }),
      value: JSON.stringify({ subject, version: 1, id, schema: schemaOf(id), deleted: false }),
    };
  });
  const producer = client.producer({ topic: "_schemas" });
  while (records.length > 0) await producer.sendBatch(records.splice(0, RECORDS_PER_SEND));
  await client.close();
}

/** From the start of its process until it has answered this path. */
async function restart(
  gateway: ServiceProcess,
  topic: string,
  path: string,
): Promise<Record<"seconds" | "mb", number>> {
  const url = `http://${gateway.address("http")}${path}`;
  const isAnswered = (): Promise<boolean> =>
    fetch(url).then(
      async (response) => (await response.text()) !== "" && response.ok,
      () => false,
    );
  await gateway.stop();
  const seconds = await secondsOf(async () => {
    gateway.spawn({ "schema.registry.topic": topic });
    await until(isAnswered, START_TIMEOUT_MS);
  });
  return { seconds, mb: residentMib(gateway.pid ?? 0) * MB_PER_MIB };
}

/** A bare socket, so that the client adds as little as it can to either time. Each answer comes in one piece. */
async function timeRequests(
  address: string,
  count: number,
  ids: number,
): Promise<Record<"empty" | "lookup", number>> {
  const { hostname, port } = new URL(`http://${address}`);
  const socket = connect({ host: hostname, port: Number(port), noDelay: true });
  const microseconds = async (path: string): Promise<number> => {
    const startMs = performance.now();
    socket.write(`GET ${path} HTTP/1.1\r\nHost: ${address}\r\n\r\n`);
    const [answer] = await once(socket, "data");
    if (!String(answer).startsWith("HTTP/1.1 200")) throw new Error(`${path} gave ${answer}`);
    return 1000 * (performance.now() - startMs);
  };
  const [empty, lookup]: [number[], number[]] = [[], []];
  // The first half warms the gateway up.
  for (let round = 0; round < 2 * count; round++) {
    empty.push(await microseconds("/healthz"));
    lookup.push(await microseconds(`/schemas/ids/${1 + Math.floor(Math.random() * ids)}`));
  }
  socket.destroy();
  return { empty: median(empty.slice(count)), lookup: median(lookup.slice(count)) };
}

export const schemaRegistryRow = defineRow({
  name: "schema-registry",
  title: "A gateway with 10,000 schemas",
  brokers: 0,
  only: "Millrace",
  kind: "event",
  metrics: {
    plainSeconds: lower("to the first answer, with no schemas", "s"),
    seconds: lower("to the first lookup", "s", { value: 2 }),
    memory: lower("added memory", "MB", { value: 100 }),
    empty: lower("an empty route", "µs"),
    lookup: lower("a lookup by id", "µs"),
    lookupShare: lower("a lookup over an empty route", "times", { value: 1.5 }),
  },
  async prepare({ scaled }) {
    const cluster = await startProcessCluster({ brokers: 1, gateways: 1 });
    const [gateway, count] = [cluster.process("gateway", 1), scaled(SCHEMAS)];
    const orDestroy = async (error: unknown): Promise<never> => {
      await cluster.destroy();
      throw error;
    };
    const measure = async (): Promise<Record<string, number>> => {
      const plain = await restart(gateway, "no-schemas", "/topics");
      const { seconds, mb } = await restart(gateway, "_schemas", `/schemas/ids/${count}`);
      const { empty, lookup } = await timeRequests(gateway.address("http"), scaled(REQUESTS), count);
      return {
        plainSeconds: plain.seconds,
        seconds,
        memory: mb - plain.mb,
        empty,
        lookup,
        lookupShare: lookup / empty,
      };
    };
    await storeSchemas(gateway, count).catch(orDestroy);
    return { run: () => measure().catch(orDestroy), finish: () => cluster.destroy() };
  },
});

export const schemaChecksRow = defineRow({
  name: "schema-checks",
  title: "Produce 100-byte records with their schema ids checked",
  brokers: 0,
  only: "Millrace",
  kind: "event",
  metrics: {
    plain: higher("unchecked", "MiB/s"),
    checked: higher("checked", "MiB/s"),
    share: higher("checked over unchecked", "times", { value: 0.9 }),
  },
  async prepare({ prepareCluster, driver, scaled }) {
    const system = await prepareCluster({ brokers: 1 });
    await system.start();
    const { http } = await system.gateway();
    const shape = { partitions: 6, replicas: 1, recordBytes: RECORD_BYTES, prefix: "\0\0\0\0\x01" };
    const rateOf = async (topic: Topic): Promise<number> =>
      ((await produceReadyMade(system, topic, scaled(RECORDS_PER_TURN))).perSecond * RECORD_BYTES) / MIB;
    return {
      async run() {
        const topics = [
          await Topic.create(driver, system, shape),
          await Topic.create(driver, system, shape),
        ] as const;
        await register(http, `${topics[1].name}-value`, '"bytes"');
        await topics[1].configure({ "confluent.value.schema.validation": "true" });
        const turns: [plain: number, checked: number][] = [];
        // The first turn warms the broker up, and each topic goes first in every other turn.
        while (turns.length <= TURNS) {
          const [a, b] = turns.length % 2 === 0 ? topics : [topics[1], topics[0]];
          const [first, second] = [await rateOf(a), await rateOf(b)];
          turns.push(a === topics[0] ? [first, second] : [second, first]);
        }
        for (const topic of topics) await topic.verifyAndDelete();
        const of = (pick: (turn: [number, number]) => number): number => median(turns.slice(1).map(pick));
        return {
          plain: of(([plain]) => plain),
          checked: of(([, checked]) => checked),
          share: of(([plain, checked]) => checked / plain),
        };
      },
    };
  },
});
