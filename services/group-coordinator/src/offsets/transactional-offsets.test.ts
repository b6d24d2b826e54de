import { OFFSETS_TOPIC, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { errorName, WriteTxnMarkers } from "@millrace/protocol";
import { SeededRandom } from "@millrace/runtime/testing";
import { describe, expect, test } from "vitest";
import { commit, committed, GroupClient, stabilize } from "../testing/group-client.ts";
import { Rig } from "../testing/rig.ts";
import { TIMEOUT_MS, TransactionClient } from "../testing/transaction-client.ts";

async function sendMarker(rig, { producerId, producerEpoch }, coordinatorEpoch) {
  const topics = [{ name: OFFSETS_TOPIC, partitionIndexes: [0] }];
  const { markers } = await rig.call(WriteTxnMarkers, {
    markers: [{ producerId, producerEpoch, coordinatorEpoch, topics }],
  });
  return errorName(markers[0].topics[0].partitions[0].errorCode);
}

describe.each(["one coordinator", "two coordinators"])(
  "with the group and the transaction on %s",
  (layout) => {
    async function begin() {
      const rig = await Rig.start();
      if (layout === "two coordinators") rig.failOver([TRANSACTIONS_TOPIC]);
      await rig.clock.run(commit(rig, 1));
      const producer = await TransactionClient.start(rig);
      await producer.addOffsets();
      return { rig, producer };
    }

    test.each([
      ["commit", 2],
      ["abort", 1],
    ])("an offset is unstable, through a failover, until the %s", async (outcome, offset) => {
      const { rig, producer } = await begin();
      expect(await producer.commitOffset(2)).toBe("NONE");
      rig.failOver();
      expect([await committed(rig), await committed(rig, "orders", true)]).toEqual([
        1,
        "UNSTABLE_OFFSET_COMMIT",
      ]);
      await producer.end(outcome);
      await rig.clock.advance();
      expect(await committed(rig, "orders", true)).toBe(offset);
      rig.failOver();
      expect(await committed(rig, "orders", true)).toBe(offset);
    });

    test("of a plain and a transactional commit, the later in the log stands", async () => {
      const { rig, producer } = await begin();
      await producer.commitOffset(2);
      await rig.clock.run(commit(rig, 3));
      await producer.end("commit");
      await rig.clock.advance();
      expect(await committed(rig, "orders", true)).toBe(3);
    });

    test("an offset outside a transaction, or from a fenced producer, is refused and leaves nothing hanging", async () => {
      const { rig, producer } = await begin();
      await producer.end("commit");
      await rig.clock.advance();
      expect(await producer.commitOffset(2, {}, { version: 3 })).toBe("INVALID_TXN_STATE");
      expect(await producer.commitOffset(2, {}, { version: 4 })).toBe("TRANSACTION_ABORTABLE");
      await TransactionClient.start(rig);
      expect(await producer.commitOffset(2)).toBe("INVALID_PRODUCER_EPOCH");
      expect(await committed(rig, "orders", true)).toBe(1);
    });

    test("a timeout frees the offsets of a producer that died", async () => {
      const { rig, producer } = await begin();
      await producer.commitOffset(2);
      await rig.clock.advance(TIMEOUT_MS);
      expect(await committed(rig, "orders", true)).toBe(1);
    });

    test("a member that has lost its generation cannot commit through a transaction", async () => {
      const { rig, producer } = await begin();
      const member = new GroupClient(rig);
      await stabilize(rig, member);
      expect(await producer.commitOffset(2, { ...member.identity, generationId: 0 })).toBe(
        "ILLEGAL_GENERATION",
      );
      expect(await producer.commitOffset(2, member.identity)).toBe("NONE");
      expect(await producer.commitOffset(2, {}, { version: 2 })).toBe("NONE");
    });
  },
);

test("an offset whose verification is overtaken by the marker is not written", async () => {
  const rig = await Rig.start();
  rig.failOver([TRANSACTIONS_TOPIC]);
  const producer = await TransactionClient.start(rig);
  await producer.addOffsets();
  rig.network.delayMs = (from, to) => (from === "coordinator" && to === "coordinator" ? 100 : 0);
  const offset = producer.sendOffset(2);
  await rig.clock.advance(50);
  expect(await sendMarker(rig, producer, 1)).toBe("NONE");
  expect(await rig.clock.run(offset)).toBe("COORDINATOR_LOAD_IN_PROGRESS");
  expect(await committed(rig, "orders", true)).toBe(-1);
});

test("a marker from a deposed coordinator, or for an older producer epoch, is refused after a failover too", async () => {
  const rig = await Rig.start();
  expect(await sendMarker(rig, { producerId: 7, producerEpoch: 3 }, 5)).toBe("NONE");
  rig.failOver();
  expect(await sendMarker(rig, { producerId: 7, producerEpoch: 3 }, 4)).toBe(
    "TRANSACTION_COORDINATOR_FENCED",
  );
  expect(await sendMarker(rig, { producerId: 7, producerEpoch: 2 }, 5)).toBe("INVALID_PRODUCER_EPOCH");
});

test.each([1, 2, 3, 4, 5, 6])(
  "through failed appends and failovers, a transaction ends as its producer was told: seed %i",
  async (seed) => {
    const random = new SeededRandom(seed);
    const chance = (p) => random.fraction() < p;
    const rig = await Rig.start();
    rig.broker.appendOutcome = () =>
      chance(0.8) ? "commit" : chance(0.5) ? "refuse" : "commit and time out";
    rig.network.delayMs = () => random.fraction() * 3;
    const RETRIED = [
      "NOT_COORDINATOR",
      "COORDINATOR_LOAD_IN_PROGRESS",
      "CONCURRENT_TRANSACTIONS",
      "UNSTABLE_OFFSET_COMMIT",
    ];
    async function insist(call) {
      for (;;) {
        if (chance(0.1)) rig.failOver([chance(0.5) ? OFFSETS_TOPIC : TRANSACTIONS_TOPIC]);
        const outcome = await call();
        if (!RETRIED.includes(outcome)) return outcome;
        await rig.clock.advance(20);
      }
    }

    const producer = new TransactionClient(rig);
    let expected = -1;
    for (let offset = 0; offset < 20; offset++) {
      if (offset === 0 || chance(0.3)) expect(await insist(() => producer.init())).toBe("NONE");
      const outcome = chance(0.6) ? "commit" : "abort";
      expect(await insist(() => producer.add())).toBe("NONE");
      const markersBefore = rig.broker.markers.length;
      expect(await insist(() => producer.addOffsets())).toBe("NONE");
      expect(await insist(() => producer.commitOffset(offset))).toBe("NONE");
      expect(rig.broker.markers.length).toBe(markersBefore);
      expect(await insist(() => producer.end(outcome))).toBe("NONE");
      if (outcome === "commit") expected = offset;
      expect(await insist(() => committed(rig, "orders", true))).toBe(expected);
      await rig.clock.advanceUntil(() => rig.broker.markers.length > markersBefore);
      expect(rig.broker.markers.at(-1)).toBe(
        `orders-0 ${outcome} ${producer.producerId}/${producer.producerEpoch}`,
      );
    }
  },
);
