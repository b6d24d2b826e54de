import {
  APIS,
  CreateTopics,
  ErrorCode,
  encodeRequest,
  type Field,
  type Primitive,
  ZERO_UUID,
} from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { EnvelopeService, RpcError } from "@millrace/rpc";
import type { TestRandom } from "../../harness/test-random.ts";
import { READ_UNCOMMITTED, readWhole } from "../../simulation/workloads/final-logs.ts";
import { Client } from "../../simulation/world/client.ts";
import { Cluster } from "../../simulation/world/cluster.ts";
import { RPC_PORT } from "../../simulation/world/machine.ts";
import { World } from "../../simulation/world/world.ts";
import { mutate } from "../mutate.ts";
import type { Target } from "./target.ts";

const INPUTS = 500;
const TIMEOUT_MS = 200;
const USUAL_TEXT = [
  "t",
  "t",
  "t",
  "u",
  "g",
  "consumer",
  "1",
  "User:a",
  "*",
  "retention.ms",
  "cleanup.policy",
  "compact",
];
const ODD_TEXT = [
  "",
  ".",
  "..",
  "../x",
  "a/b",
  "__proto__",
  "constructor",
  "__consumer_offsets",
  "<default>",
  "\0",
  "🌊",
  "%",
  "-1",
  "x".repeat(300),
];
const BITS: Partial<Record<Primitive, number>> = { int8: 8, int16: 16, uint16: 16, int32: 32, int64: 64 };

/** Values that mostly name what exists, so that a request gets past its first checks. */
function primitiveOf(random: TestRandom, type: Primitive, topicId: string): unknown {
  const isOdd = random.chance(0.15);
  const bits = BITS[type];
  if (bits !== undefined) {
    if (!isOdd || type === "uint16") return random.pick([0, 0, 0, 1, 1, 2, 3, 4, type === "uint16" ? 9 : -1]);
    return random.pick([-2, 100, 2 ** (bits - 1) - 1, -(2 ** (bits - 1)), bits > 8 ? 10_000 : 7]);
  }
  if (type === "bool") return random.chance(0.5);
  if (type === "float64") return random.pick([0, 1e6, -1, 0.5, Number.NaN, Number.POSITIVE_INFINITY]);
  if (type === "string") return random.pick(isOdd ? ODD_TEXT : USUAL_TEXT);
  if (type === "uuid") return isOdd ? ZERO_UUID : topicId;
  if (type === "bytes") return random.bytes(random.pick([0, 3, 32, 64]));
  const producer = random.chance(0.5)
    ? { producerId: 0, producerEpoch: random.between(0, 1), baseSequence: random.between(0, 1) }
    : {};
  return buildBatch([{ key: Buffer.of(1), value: random.bytes(5) }], { ...producer, transactional: isOdd });
}

function messageOf(random: TestRandom, fields: readonly Field[], topicId: string): object {
  const entries = fields.map(([name, type, options]) => {
    const one = (): unknown =>
      typeof type === "string" ? primitiveOf(random, type, topicId) : messageOf(random, type, topicId);
    if (options?.nullableSince !== undefined && random.chance(0.2)) return [name, null];
    if (options?.array) return [name, Array.from({ length: random.pick([0, 1, 1, 1, 2]) }, one)];
    // Thousands of partitions are within the limits, and would take up the whole run.
    const value = one();
    if (/^(numPartitions|count)$/.test(name) && value === 10_000) return [name, 5];
    return [name, /timeout/i.test(name) && random.chance(0.7) ? 6000 : value];
  });
  return Object.fromEntries(entries);
}

/** Requests of every API and version, whole or damaged, through the decoders and on into the real services. */
export const requests: Target = (random, trying) => {
  const world = new World(random.between(0, 2 ** 31));
  const authorization = { "authorizer.class.name": "acl", "super.users": "User:ANONYMOUS;User:fuzz" };
  const cluster = new Cluster(world, {
    brokers: 1,
    controllers: 1,
    coordinators: 1,
    settings: authorization,
  });
  const channel = world.network
    .attach(world.host("fuzz", world.clock), "fuzz")
    .connect(`broker-1:${RPC_PORT}`);
  const origin = { principal: "User:fuzz", clientAddress: "127.0.0.1", clientId: "fuzz", fence: null };

  async function sendOne(): Promise<void> {
    const api = random.pick(APIS);
    const apiVersion = random.between(...api.versions);
    const topicId = cluster.image?.topics.get("t")?.id ?? ZERO_UUID;
    const whole = encodeRequest(api, apiVersion, messageOf(random, api.request.fields, topicId));
    const body = random.chance(0.4) ? mutate(random, whole) : whole;
    trying(() => `${api.name} v${apiVersion} ${body.toString("hex")}`);
    const envelope = {
      apiKey: api.key,
      apiVersion,
      body,
      ...origin,
      deadlineMs: world.clock.nowMs() + TIMEOUT_MS,
    };
    try {
      api.response.decode(
        (await channel.call(EnvelopeService.forward, envelope, TIMEOUT_MS)).body,
        apiVersion,
      );
    } catch (error) {
      // A malformed request is "invalid", and one that waits meets its deadline. "Unavailable" is a handler that threw.
      if (
        !(error instanceof RpcError) ||
        (error.failure === "unavailable" && !error.message.includes("quota"))
      )
        throw error;
    }
  }

  async function play(): Promise<void> {
    await cluster.start();
    const client = new Client(cluster, "client");
    await client.createTopic("t", [[1], [1]]);
    for (let count = 0; count < INPUTS; count++) await sendOne();

    trying(() => "a restart, which loads all that those requests stored");
    for (const machine of cluster.machines) machine.kill();
    await cluster.start();
    const created = await client.send(CreateTopics, 5, {
      topics: [{ name: "after", numPartitions: 1, replicationFactor: 1 }],
    });
    client.expectOneOf(new Set([ErrorCode.NONE]), created?.topics[0]?.errorCode ?? -1, "a new topic");
    await readWhole(client, { topic: "after", partition: 0 }, READ_UNCOMMITTED);
  }
  return world.run(play());
};
