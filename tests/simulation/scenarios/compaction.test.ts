import { WriteTxnMarkers } from "@millrace/protocol";
import { buildBatch, readRecords } from "@millrace/records";
import { readBatches } from "@millrace/storage/testing";
import { describe, expect, it } from "vitest";
import { READ_COMMITTED, readWhole } from "../final-logs.ts";
import { onStage, PLACE, SEGMENT } from "./stage.ts";

const COMPACTED = {
  configs: {
    "cleanup.policy": "compact",
    "segment.ms": "1000",
    "delete.retention.ms": "2000",
    "min.cleanable.dirty.ratio": "0",
  },
  settings: { "log.cleaner.backoff.ms": 500, "transaction.partition.verification.enable": false },
};

async function put(stage, key, value, options = {}) {
  const batch = buildBatch([{ key, value }], { timestamp: stage.world.clock.nowMs(), ...options });
  const transactionalId = options.transactional ? "tx" : null;
  expect((await stage.client.produce(PLACE, batch, { transactionalId })).errorCode).toBe(0);
}

/** Rolls segments for several times delete.retention.ms. */
async function age(stage) {
  for (let round = 0; round < 6; round++) {
    await put(stage, "filler", "x");
    await stage.world.sleep(1500);
  }
}

async function valuesOf(stage, brokerId, key) {
  const records = [...readRecords(await readBatches(stage.log(brokerId)))];
  return records.filter((record) => String(record.key) === key).map(({ value }) => value && String(value));
}

it(
  "a key that is deleted while a replica is away for longer than delete.retention.ms goes from every replica",
  onStage(COMPACTED, async (stage) => {
    await put(stage, "key", "old");
    await stage.cluster.broker(3).stop();
    await put(stage, "key", null);
    await age(stage);
    expect(await valuesOf(stage, 1, "key")).not.toContain("old");

    stage.cluster.broker(3).start();
    await stage.cluster.converge();
    await age(stage);
    for (const id of [3, 2, 1]) expect(await valuesOf(stage, id, "key")).toEqual([]);
  }),
);

it(
  "a transaction that is aborted while a replica is away for longer than delete.retention.ms ends there too",
  onStage(COMPACTED, async (stage) => {
    const { cluster, client } = stage;
    const producer = { producerId: 7, producerEpoch: 0 };
    const end = (transactionResult) => {
      const topics = [{ name: PLACE.topic, partitionIndexes: [0] }];
      return client.send(WriteTxnMarkers, 1, { markers: [{ ...producer, transactionResult, topics }] }, 1);
    };
    await put(stage, "a", "aborted", { ...producer, transactional: true, baseSequence: 0 });
    await cluster.broker(3).stop();
    await end(false);
    await put(stage, "b", "committed", { ...producer, transactional: true, baseSequence: 1 });
    await end(true);
    await age(stage);

    cluster.broker(3).start();
    await cluster.converge();
    for (const id of [1, 2]) await cluster.broker(id).stop();
    const values = (await readWhole(client, PLACE, READ_COMMITTED)).map(({ value }) => value);
    expect(values.filter((value) => value !== "x")).toEqual(["committed"]);
  }),
);

it(
  "a former leader drops its uncommitted records, though compaction has hidden where the next epoch began",
  onStage(COMPACTED, async (stage) => {
    const { cluster, client, world } = stage;
    await put(stage, "key", "committed");
    const heal = stage.cut(1, 2, 3);
    const batch = buildBatch([{ key: "key", value: "uncommitted" }], { timestamp: world.clock.nowMs() });
    expect((await client.produce(PLACE, batch, { acks: 1 })).errorCode).toBe(0);
    cluster.broker(1).kill();
    await stage.until(() => stage.state.leader === 2);
    await world.sleep(20_000);
    heal();
    // The client learns of the new leader from a failed request.
    await client.latestOffset(PLACE);
    await age(stage);

    // It learns the epochs from what compaction has left.
    cluster.broker(3).kill();
    cluster.broker(3).disk.wipe();
    cluster.broker(3).start();
    await stage.until(
      () => stage.log(3)?.endOffset === stage.log(2).endOffset && stage.state.isr.includes(3),
    );
    await cluster.broker(2).stop();
    cluster.broker(1).start();
    await stage.until(() => stage.state.isr.includes(1));
    expect(await valuesOf(stage, 1, "key")).toEqual(["committed"]);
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
    onStage(COMPACTED, async (stage) => {
      await put(stage, "key", "old");
      await put(stage, "other", "kept");
      const restore = await backUp(stage);
      await put(stage, "key", null);
      await age(stage);
      expect(await valuesOf(stage, 1, "key")).toEqual([]);
      await meanwhile(stage);
      await restore();
      expect(await valuesOf(stage, 3, "key")).toEqual([]);
      expect(await valuesOf(stage, 3, "other")).toEqual(["kept"]);
    })(),
  );

  it(
    "does not commit an aborted transaction",
    onStage(COMPACTED, async (stage) => {
      const producer = { producerId: 7, producerEpoch: 0 };
      await put(stage, "a", "aborted", { ...producer, transactional: true, baseSequence: 0 });
      await put(stage, "filler", "x");
      const restore = await backUp(stage);
      const topics = [{ name: PLACE.topic, partitionIndexes: [0] }];
      const end = (transactionResult) =>
        stage.client.send(WriteTxnMarkers, 1, { markers: [{ ...producer, transactionResult, topics }] }, 1);
      await end(false);
      await put(stage, "b", "committed", { ...producer, transactional: true, baseSequence: 1 });
      await end(true);
      await age(stage);
      await age(stage);
      await restore();
      for (const id of [1, 2]) await stage.cluster.broker(id).stop();
      const values = (await readWhole(stage.client, PLACE, READ_COMMITTED)).map(({ value }) => value);
      expect(values.filter((value) => value !== "x")).toEqual(["committed"]);
    }),
  );
});

it(
  "a replica that was only away keeps its compacted log",
  onStage(COMPACTED, async (stage) => {
    await put(stage, "key", null);
    await age(stage);
    await stage.cluster.broker(3).stop();
    await age(stage);
    const { disk } = stage.cluster.broker(3);
    const oldest = disk.file(SEGMENT);
    stage.cluster.broker(3).settings = { ...stage.cluster.broker(3).settings, "log.cleaner.enable": false };
    stage.cluster.broker(3).start();
    await stage.cluster.converge();
    expect(disk.file(SEGMENT)).toBe(oldest);
  }),
);
