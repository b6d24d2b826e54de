import {
  AddPartitionsToTxn,
  EndTxn,
  ErrorCode,
  InitProducerId,
  OffsetForLeaderEpoch,
} from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import { expect, it } from "vitest";
import { READ_COMMITTED, readWhole } from "../workloads/final-logs.ts";
import { retryUntilDefinite } from "../workloads/retry.ts";
import { ShareWorker } from "../workloads/share-worker.ts";
import { rackOf } from "../world/cluster.ts";
import { PARTITION } from "./scenario.ts";
import {
  configure,
  dataKeys,
  fetchOnce,
  inTieredScenario,
  manifestOf,
  offsetAt,
  valuesOf,
  whenAllRemote,
} from "./tiering.ts";

const STORAGE_ERROR = { errorCode: ErrorCode.KAFKA_STORAGE_ERROR };

it(
  "a consumer reads both tiers as one log, and finds offsets by time and by tier",
  inTieredScenario({}, async (scenario) => {
    const { world } = scenario;
    expect([await offsetAt(scenario, -5), await offsetAt(scenario, -6)]).toEqual([-1, 0]);
    const times = [];
    for (const value of valuesOf(40)) {
      times.push(world.clock.nowMs());
      await scenario.write(value);
      await world.sleep(5);
    }
    await whenAllRemote(scenario);
    expect(manifestOf(scenario).pages).not.toEqual([]);
    for (const offset of [0, 1, 17, 39])
      expect(await offsetAt(scenario, Math.floor(times[offset]))).toBe(offset);
    expect(await offsetAt(scenario, -3)).toBe(39);

    await configure(scenario, { "local.retention.ms": "-2" });
    await world.sleep(50);
    await scenario.write("local");
    expect(await scenario.read()).toEqual([...valuesOf(40), "local"]);
    const offsets = [];
    for (const timestamp of [-1, -2, -3, -4, -5, -6, Math.floor(times[39]) + 5])
      offsets.push(await offsetAt(scenario, timestamp));
    expect(offsets).toEqual([41, 0, 40, 40, 39, 40, 40]);
  }),
);

it(
  "read_committed and a share group pass over an aborted transaction that spans remote segments",
  inTieredScenario({}, async (scenario) => {
    const { client, cluster, world } = scenario;
    const transactionalId = "id";
    const { producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 4, { transactionalId, transactionTimeoutMs: 60_000 }),
    );
    const producer = { transactionalId, producerId, producerEpoch };
    let baseSequence = 0;
    for (const committed of [false, true]) {
      await client.send(AddPartitionsToTxn, 3, {
        v3AndBelowTransactionalId: transactionalId,
        v3AndBelowProducerId: producerId,
        v3AndBelowProducerEpoch: producerEpoch,
        v3AndBelowTopics: [{ name: "t", partitions: [0] }],
      });
      const tieredOffset = scenario.log(1).endOffset;
      for (let count = 0; count < 12; count++) {
        const options = { ...producer, baseSequence: baseSequence++, timestamp: world.clock.nowMs() };
        const batch = buildBatch([{ value: String(committed) }], { ...options, transactional: true });
        expect((await client.produce(PARTITION, batch, { transactionalId })).errorCode).toBe(0);
      }
      await world.sleep(1500);
      expect(manifestOf(scenario).endOffset).toBe(tieredOffset);
      await client.send(EndTxn, 3, { ...producer, committed });
      await world.sleep(200);
    }
    await whenAllRemote(scenario);
    const entries = await readWhole(client, PARTITION, READ_COMMITTED);
    expect(entries.map(({ value }) => value)).toEqual(Array(12).fill("true"));

    const group = { resourceType: 32, resourceName: "workers" };
    await configure(
      scenario,
      { "share.auto.offset.reset": "earliest", "share.isolation.level": "read_committed" },
      group,
    );
    // A new leader has nothing in its cache.
    cluster.broker(1).kill();
    await scenario.until(() => scenario.state.leader === 2);
    cluster.broker(1).start();
    await cluster.converge();
    cluster.bucket.faults = { maxDelayMs: 100 };
    const worker = new ShareWorker(cluster, "workers", "w", PARTITION);
    while ((await worker.join()) !== 0) await client.backOff();
    const offsets = [];
    while (offsets.length < 12) offsets.push(...(await worker.fetch()).map(({ offset }) => offset));
    expect(offsets).toEqual(entries.map(({ offset }) => offset));
  }),
);

it(
  "a slow store holds up neither a local partition of the same fetch nor, past its timeout, a search by time",
  inTieredScenario({}, async (scenario) => {
    const { client, cluster, world } = scenario;
    await client.createTopic("local", [[1, 2, 3]]);
    await scenario.write("remote");
    await whenAllRemote(scenario);
    await client.produce(
      { topic: "local", partition: 0 },
      buildBatch([{ value: "near" }], { timestamp: world.clock.nowMs() }),
    );
    cluster.bucket.faults = { maxDelayMs: 1e9 };
    const startedMs = world.clock.monotonicMs();
    expect(await fetchOnce(scenario, { t: 0, local: 0 })).toEqual([[], ["near"]]);
    expect(world.clock.monotonicMs() - startedMs).toBeLessThan(10);
    expect(await offsetAt(scenario, 0)).toEqual({ errorCode: ErrorCode.REQUEST_TIMED_OUT });
    cluster.bucket.faults = {};
    expect(await scenario.read()).toEqual(["remote"]);
  }),
);

it(
  "a missing or damaged object is an error for its offsets, until it is put back",
  inTieredScenario({}, async (scenario) => {
    const { objects } = scenario.cluster.bucket;
    await scenario.write(...valuesOf(20));
    await whenAllRemote(scenario);
    const key = dataKeys(scenario).find((each) => each.endsWith(".log"));
    const sound = objects.get(key);
    // The leader epoch, which a batch's own CRC does not cover.
    const flipped = Buffer.from(sound.bytes).fill(7, 15, 16);
    for (const bytes of [undefined, flipped, sound.bytes.subarray(0, 20)]) {
      if (bytes === undefined) objects.delete(key);
      else objects.set(key, { ...sound, bytes });
      await scenario.world.sleep(1100);
      expect(await fetchOnce(scenario, { t: 0 })).toEqual([STORAGE_ERROR]);
      expect(await offsetAt(scenario, 0)).toEqual(STORAGE_ERROR);
      expect(await fetchOnce(scenario, { t: 19 })).toEqual([["value 19"]]);
    }
    objects.set(key, sound);
    expect(await scenario.read()).toEqual(valuesOf(20));
  }),
);

it(
  "a follower sends a consumer of remote records to the leader, which knows where old epochs end",
  inTieredScenario(
    { settings: { "replica.selector.class": RACK_AWARE_REPLICA_SELECTOR } },
    async (scenario) => {
      const { client, cluster, world } = scenario;
      await scenario.write("a", "b");
      const { leaderEpoch } = scenario.state;
      cluster.broker(1).kill();
      await scenario.write("c");
      cluster.broker(1).start();
      await cluster.converge();
      await whenAllRemote(scenario);
      await configure(scenario, { "local.retention.ms": "-2" });
      await world.sleep(50);
      await scenario.write("d");
      await world.sleep(100);
      const rackId = rackOf(3);
      expect(await fetchOnce(scenario, { t: 0 }, { rackId, brokerId: 3 })).toEqual([{ goTo: 2 }]);
      expect(await fetchOnce(scenario, { t: 2 }, { rackId })).toEqual([["c"]]);
      expect(await fetchOnce(scenario, { t: 3 }, { rackId })).toEqual([{ goTo: 3 }]);
      expect(await fetchOnce(scenario, { t: 3 }, { rackId, brokerId: 3 })).toEqual([["d"]]);
      const topics = [{ topic: "t", partitions: [{ partition: 0, leaderEpoch }] }];
      const reply = await client.send(OffsetForLeaderEpoch, 4, { topics }, 2);
      expect(reply.topics[0].partitions[0]).toMatchObject({ leaderEpoch, endOffset: 2 });
    },
  ),
);
