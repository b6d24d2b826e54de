import { WriteTxnMarkers } from "@millrace/protocol";
import { buildBatch, readRecords } from "@millrace/records";
import { readBatches } from "@millrace/storage/testing";
import { describe, expect, it } from "vitest";
import { READ_COMMITTED, readWhole } from "../workloads/final-logs.ts";
import { inScenario, PARTITION, SEGMENT } from "./scenario.ts";

const COMPACTED = {
  configs: {
    "cleanup.policy": "compact",
    "segment.ms": "1000",
    "delete.retention.ms": "2000",
    "min.cleanable.dirty.ratio": "0",
  },
  settings: { "log.cleaner.backoff.ms": 500, "transaction.partition.verification.enable": false },
};

async function put(scenario, key, value, options = {}) {
  const batch = buildBatch([{ key, value }], { timestamp: scenario.world.clock.nowMs(), ...options });
  const transactionalId = options.transactional ? "tx" : null;
  expect((await scenario.client.produce(PARTITION, batch, { transactionalId })).errorCode).toBe(0);
}

/** Rolls segments for several times delete.retention.ms. */
async function age(scenario) {
  for (let round = 0; round < 6; round++) {
    await put(scenario, "filler", "x");
    await scenario.world.sleep(1500);
  }
}

async function valuesOf(scenario, brokerId, key) {
  const records = [...readRecords(await readBatches(scenario.log(brokerId)))];
  return records.filter((record) => String(record.key) === key).map(({ value }) => value && String(value));
}

it(
  "a key that is deleted while a replica is away for longer than delete.retention.ms goes from every replica",
  inScenario(COMPACTED, async (scenario) => {
    await put(scenario, "key", "old");
    await scenario.cluster.broker(3).stop();
    await put(scenario, "key", null);
    await age(scenario);
    expect(await valuesOf(scenario, 1, "key")).not.toContain("old");

    scenario.cluster.broker(3).start();
    await scenario.cluster.converge();
    await age(scenario);
    for (const id of [3, 2, 1]) expect(await valuesOf(scenario, id, "key")).toEqual([]);
  }),
);

it(
  "a transaction that is aborted while a replica is away for longer than delete.retention.ms ends there too",
  inScenario(COMPACTED, async (scenario) => {
    const { cluster, client } = scenario;
    const producer = { producerId: 7, producerEpoch: 0 };
    const end = (transactionResult) => {
      const topics = [{ name: PARTITION.topic, partitionIndexes: [0] }];
      return client.send(WriteTxnMarkers, 1, { markers: [{ ...producer, transactionResult, topics }] }, 1);
    };
    await put(scenario, "a", "aborted", { ...producer, transactional: true, baseSequence: 0 });
    await cluster.broker(3).stop();
    await end(false);
    await put(scenario, "b", "committed", { ...producer, transactional: true, baseSequence: 1 });
    await end(true);
    await age(scenario);

    cluster.broker(3).start();
    await cluster.converge();
    for (const id of [1, 2]) await cluster.broker(id).stop();
    const values = (await readWhole(client, PARTITION, READ_COMMITTED)).map(({ value }) => value);
    expect(values.filter((value) => value !== "x")).toEqual(["committed"]);
  }),
);

it(
  "a former leader drops its uncommitted records, though compaction has hidden where the next epoch began",
  inScenario(COMPACTED, async (scenario) => {
    const { cluster, client, world } = scenario;
    await put(scenario, "key", "committed");
    const heal = scenario.cut(1, 2, 3);
    const batch = buildBatch([{ key: "key", value: "uncommitted" }], { timestamp: world.clock.nowMs() });
    expect((await client.produce(PARTITION, batch, { acks: 1 })).errorCode).toBe(0);
    cluster.broker(1).kill();
    await scenario.until(() => scenario.state.leader === 2);
    await world.sleep(20_000);
    heal();
    // The client learns of the new leader from a failed request.
    await client.latestOffset(PARTITION);
    await age(scenario);

    // It learns the epochs from what compaction has left.
    cluster.broker(3).kill();
    cluster.broker(3).disk.wipe();
    cluster.broker(3).start();
    await scenario.until(
      () => scenario.log(3)?.endOffset === scenario.log(2).endOffset && scenario.state.isr.includes(3),
    );
    await cluster.broker(2).stop();
    cluster.broker(1).start();
    await scenario.until(() => scenario.state.isr.includes(1));
    expect(await valuesOf(scenario, 1, "key")).toEqual(["committed"]);
  }),
);

describe("a replica that returns on an older disk, after the others have dropped what it missed,", () => {
  /** Returns the way to bring broker 3 back as it is now. */
  async function backUp({ cluster }) {
    const broker = cluster.broker(3);
    await broker.stop();
    const restore = broker.disk.backUp();
    broker.start();
    await cluster.converge();
    return async () => {
      await broker.stop();
      restore();
      broker.start();
      await cluster.converge();
    };
  }

  it.each([
    ["", async () => {}],
    [
      ", from a leader that has restarted",
      async ({ cluster }) => {
        for (const id of [1, 2]) cluster.broker(id).kill();
        for (const id of [1, 2]) cluster.broker(id).start();
        await cluster.converge();
      },
    ],
    [
      ", from a leader that never held the tombstone",
      async ({ cluster, world }) => {
        for (const id of [1, 2]) {
          cluster.broker(id).kill();
          cluster.broker(id).disk.wipe();
          cluster.broker(id).start();
          await cluster.converge();
          await world.sleep(2000);
        }
        await cluster.broker(3).stop();
      },
    ],
  ])("does not bring a deleted key back%s", (_how, meanwhile) =>
    inScenario(COMPACTED, async (scenario) => {
      await put(scenario, "key", "old");
      await put(scenario, "other", "kept");
      const restore = await backUp(scenario);
      await put(scenario, "key", null);
      await age(scenario);
      expect(await valuesOf(scenario, 1, "key")).toEqual([]);
      await meanwhile(scenario);
      await restore();
      expect(await valuesOf(scenario, 3, "key")).toEqual([]);
      expect(await valuesOf(scenario, 3, "other")).toEqual(["kept"]);
    })(),
  );

  it(
    "does not commit an aborted transaction",
    inScenario(COMPACTED, async (scenario) => {
      const producer = { producerId: 7, producerEpoch: 0 };
      await put(scenario, "a", "aborted", { ...producer, transactional: true, baseSequence: 0 });
      await put(scenario, "filler", "x");
      const restore = await backUp(scenario);
      const topics = [{ name: PARTITION.topic, partitionIndexes: [0] }];
      const end = (transactionResult) =>
        scenario.client.send(
          WriteTxnMarkers,
          1,
          { markers: [{ ...producer, transactionResult, topics }] },
          1,
        );
      await end(false);
      await put(scenario, "b", "committed", { ...producer, transactional: true, baseSequence: 1 });
      await end(true);
      await age(scenario);
      await age(scenario);
      await restore();
      for (const id of [1, 2]) await scenario.cluster.broker(id).stop();
      const values = (await readWhole(scenario.client, PARTITION, READ_COMMITTED)).map(({ value }) => value);
      expect(values.filter((value) => value !== "x")).toEqual(["committed"]);
    }),
  );
});

it(
  "a replica that was only away keeps its compacted log",
  inScenario(COMPACTED, async (scenario) => {
    await put(scenario, "key", null);
    await age(scenario);
    await scenario.cluster.broker(3).stop();
    await age(scenario);
    const { disk } = scenario.cluster.broker(3);
    const oldest = disk.file(SEGMENT);
    scenario.cluster.broker(3).settings = {
      ...scenario.cluster.broker(3).settings,
      "log.cleaner.enable": false,
    };
    scenario.cluster.broker(3).start();
    await scenario.cluster.converge();
    expect(disk.file(SEGMENT)).toBe(oldest);
  }),
);
