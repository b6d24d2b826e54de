import { Client } from "@millrace/client";
import { AddPartitionsToTxn, InitProducerId, JoinGroup } from "@millrace/protocol";
import { expect, onTestFinished, test, vi } from "vitest";
import { only, until, useCluster, WireClient } from "../../harness/index.ts";

const MINUTE_MS = 60_000;
const cluster = useCluster({
  brokers: 1,
  controllers: 1,
  coordinators: 1,
  gateways: 1,
  settings: { "group.initial.rebalance.delay.ms": 0 },
});

async function restartWithSkew(role, skewMs) {
  vi.stubEnv("NODE_OPTIONS", `--import=${new URL("skewed-clock.js", import.meta.url)}`);
  vi.stubEnv("CLOCK_SKEW_MS", String(skewMs));
  await only(cluster.processes(role)).restart();
  vi.unstubAllEnvs();
}

async function connect() {
  const wire = await WireClient.connect(cluster.bootstrap);
  onTestFinished(() => wire.close());
  return wire;
}

/** The second member waits for the first, which never joins again. */
async function startRebalance(groupId) {
  const protocols = [{ name: "any", metadata: Buffer.alloc(0) }];
  const join = {
    groupId,
    sessionTimeoutMs: MINUTE_MS,
    rebalanceTimeoutMs: MINUTE_MS,
    protocolType: "test",
    protocols,
  };
  await until(async () => (await (await connect()).call(JoinGroup, 3, join)).errorCode === 0);
  const second = await connect();
  second.call(JoinGroup, 3, join).catch(() => second.close());
}

async function startTransaction(transactionalId, topic) {
  const wire = await connect();
  const { producerId, producerEpoch } = await until(async () => {
    const reply = await wire.call(InitProducerId, 4, { transactionalId, transactionTimeoutMs: MINUTE_MS });
    return reply.errorCode === 0 && reply;
  });
  await wire.call(AddPartitionsToTxn, 3, {
    v3AndBelowTransactionalId: transactionalId,
    v3AndBelowProducerId: producerId,
    v3AndBelowProducerEpoch: producerEpoch,
    v3AndBelowTopics: [{ name: topic, partitions: [0] }],
  });
}

test.for([1, -1])(
  "real services whose clocks are minutes apart work, and doctor gets ages right (%i)",
  async (sign) => {
    await restartWithSkew("controller", sign * 45_000);
    await restartWithSkew("coordinator", -sign * 10 * MINUTE_MS);
    await restartWithSkew("gateway", sign * 10 * MINUTE_MS);
    const client = new Client({ gateway: cluster.gateway.grpc });
    onTestFinished(() => client.close());
    const name = `skewed${sign}`;
    await client.admin.createTopic({ topic: name, partitionCount: 1 });
    const written = await client.producer({ topic: name }).send({ value: "v" });
    expect(Math.round((written.timestampMs - Date.now()) / MINUTE_MS)).toBe(sign * 10);
    const read = [];
    for await (const { value } of client.subscribe({
      group: `${name}-reader`,
      topics: [name],
      from: "earliest",
      maxRecords: 1,
    }))
      read.push(value);
    expect(read).toEqual(["v"]);

    await startRebalance(name);
    await startTransaction(name, name);
    const named = async (limitMs) =>
      (await client.admin.diagnose({ stuckRebalanceMs: limitMs, oldTransactionMs: limitMs })).findings
        .filter(({ subjects }) => subjects.some((subject) => subject.startsWith(`${name}:`)))
        .map(({ check }) => check);
    await until(async () => (await named(1)).length === 2);
    expect(await named(MINUTE_MS)).toEqual([]);
  },
);
