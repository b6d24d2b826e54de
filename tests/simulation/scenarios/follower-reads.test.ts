import { DeleteRecords, ErrorCode, Fetch } from "@millrace/protocol";
import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import { describe, expect, it } from "vitest";
import { entriesOf } from "../workloads/final-logs.ts";
import { rackOf } from "../world/cluster.ts";
import { inScenario, PARTITION } from "./scenario.ts";

const settings = { "replica.selector.class": RACK_AWARE_REPLICA_SELECTOR, "replica.lag.time.max.ms": 2000 };

/** Gives the values, or the broker that the consumer is sent to, or the error. */
async function fetchFrom(
  scenario,
  brokerId,
  fetchOffset,
  { rackId = rackOf(2), maxWaitMs = 0, currentLeaderEpoch = -1 } = {},
) {
  const partitions = [{ partition: 0, fetchOffset, currentLeaderEpoch, partitionMaxBytes: 4096 }];
  const request = { rackId, maxWaitMs, minBytes: 1, topics: [{ topic: PARTITION.topic, partitions }] };
  const [data] = (await scenario.client.send(Fetch, 12, request, brokerId)).responses[0].partitions;
  if (data.errorCode !== ErrorCode.NONE) return { errorCode: data.errorCode };
  const values = entriesOf(data, fetchOffset).entries.map(({ value }) => value);
  return data.preferredReadReplica < 0 ? values : { goTo: data.preferredReadReplica, values };
}

const goTo = (brokerId) => ({ goTo: brokerId, values: [] });

async function writeAndSettle(scenario, ...values) {
  await scenario.write(...values);
  await scenario.world.sleep(100);
}

describe("a leader", () => {
  it(
    "names the follower in the consumer's rack, and serves every other consumer itself",
    inScenario({ settings }, async (scenario) => {
      await writeAndSettle(scenario, "a");
      expect(await fetchFrom(scenario, 1, 0)).toEqual(goTo(2));
      expect(await fetchFrom(scenario, 1, 1, { rackId: rackOf(3), maxWaitMs: 60_000 })).toEqual(goTo(3));
      for (const rackId of [rackOf(1), "elsewhere", ""])
        expect(await fetchFrom(scenario, 1, 0, { rackId })).toEqual(["a"]);
      expect(await fetchFrom(scenario, 1, 5)).toEqual({ errorCode: ErrorCode.OFFSET_OUT_OF_RANGE });
    }),
  );

  it(
    "names no follower that lacks the selector, as one of an older release does",
    inScenario({ settings }, async (scenario) => {
      const old = scenario.cluster.broker(2);
      await old.stop();
      old.settings = { ...old.settings, "replica.selector.class": undefined };
      old.start();
      await scenario.cluster.converge();
      await writeAndSettle(scenario, "a");
      expect(await fetchFrom(scenario, 1, 0)).toEqual(["a"]);
      expect(await fetchFrom(scenario, 2, 0)).toEqual({ errorCode: ErrorCode.NOT_LEADER_OR_FOLLOWER });
    }),
  );

  it(
    "without the selector names no follower, and lets followers learn the high watermark later",
    inScenario({}, async (scenario) => {
      await scenario.world.sleep(100);
      await scenario.write("a");
      await scenario.world.sleep(10);
      expect(scenario.log(2).highWatermark).toBe(0);
      expect(await fetchFrom(scenario, 1, 0)).toEqual(["a"]);
    }),
  );
});

describe("a follower", () => {
  it(
    "wakes a waiting consumer as soon as a record is committed",
    inScenario({ settings }, async (scenario) => {
      await writeAndSettle(scenario, "a");
      const { clock } = scenario.world;
      const waiting = fetchFrom(scenario, 2, 1, { maxWaitMs: 2000 }).then((values) => [
        values,
        clock.monotonicMs(),
      ]);
      await scenario.world.sleep(100);
      await scenario.write("b");
      const acknowledgedMs = clock.monotonicMs();
      const [values, readMs] = await waiting;
      expect(values).toEqual(["b"]);
      // Each hop takes 1 ms of simulated time.
      expect(readMs - acknowledgedMs).toBeLessThanOrEqual(2);
    }),
  );

  it(
    "holds back a record that it has and that is not committed",
    inScenario({ settings }, async (scenario) => {
      await writeAndSettle(scenario, "a");
      scenario.cut(1, 3);
      await scenario.send("b", 1);
      await scenario.until(() => scenario.log(2).endOffset === 2);
      expect(await fetchFrom(scenario, 2, 0)).toEqual(["a"]);
      expect(await fetchFrom(scenario, 2, 2)).toEqual([]);
      expect(await fetchFrom(scenario, 2, 1, { maxWaitMs: 2900 })).toEqual(["b"]);
    }),
  );

  it(
    "leaves it to the leader to say that an offset is out of range, and fences an old epoch",
    inScenario({ settings }, async (scenario) => {
      await writeAndSettle(scenario, "a", "b");
      const topics = [{ name: PARTITION.topic, partitions: [{ partitionIndex: 0, offset: 1 }] }];
      await scenario.client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, 1);
      for (const offset of [0, 3]) expect(await fetchFrom(scenario, 2, offset)).toEqual(goTo(1));
      expect(await fetchFrom(scenario, 2, 1)).toEqual(["b"]);
      expect(await fetchFrom(scenario, 2, 1, { rackId: "" })).toEqual({
        errorCode: ErrorCode.NOT_LEADER_OR_FOLLOWER,
      });
      scenario.cluster.broker(1).kill();
      await scenario.until(() => scenario.state.leader === 2);
      await scenario.world.sleep(100);
      expect(await fetchFrom(scenario, 3, 1, { currentLeaderEpoch: 0 })).toEqual({
        errorCode: ErrorCode.FENCED_LEADER_EPOCH,
      });
    }),
  );

  it(
    "tells the leader when its own retention has passed an offset",
    inScenario(
      {
        settings: { ...settings, "log.retention.check.interval.ms": 500 },
        configs: { "retention.ms": "3600000" },
      },
      async (scenario) => {
        await writeAndSettle(scenario, "a");
        scenario.cluster.broker(2).clockSkewMs = 7_200_000;
        await scenario.until(() => scenario.log(2).startOffset === 1);
        await scenario.world.sleep(100);
        expect(await fetchFrom(scenario, 1, 0)).toEqual(["a"]);
      },
    ),
  );

  it(
    "sends a waiting consumer back when it leaves the ISR",
    inScenario({ settings }, async (scenario) => {
      await writeAndSettle(scenario, "a");
      const heal = scenario.cut(1, 2);
      const waiting = fetchFrom(scenario, 2, 1, { maxWaitMs: 2900 });
      await scenario.send("b", 1);
      expect(await waiting).toEqual(goTo(1));
      expect(await fetchFrom(scenario, 1, 1)).toEqual(["b"]);
      heal();
      await scenario.cluster.converge();
      expect(await fetchFrom(scenario, 1, 1)).toEqual(goTo(2));
    }),
  );

  it(
    "stops serving when it is cut off from the whole cluster, and so cannot learn that it has left the ISR",
    inScenario({ settings }, async (scenario) => {
      await writeAndSettle(scenario, "a");
      for (const other of ["broker-1", "broker-3", "controller-1"])
        scenario.world.network.cut(other, "broker-2");
      scenario.cluster.broker(2).cutFromStore();
      await scenario.write("b");
      await scenario.world.sleep(30_000);
      expect(scenario.cluster.broker(2).service.image.partition("t", 0).isr).toContain(2);
      expect(await fetchFrom(scenario, 2, 1)).toEqual(goTo(1));
    }),
  );
});
