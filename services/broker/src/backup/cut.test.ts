import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { TRANSACTION_STATES, TransactionValue, Writer } from "@millrace/protocol";
import { Batch, buildBatch, buildEndTxnMarker, readBatch, readEndTxnMarker } from "@millrace/records";
import { RestoredBatches } from "@millrace/remote";
import { SeededRandom } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { CommittingTransactions } from "./committing-transactions.ts";
import { CUT_STEPS, Cut } from "./cut.ts";

function leaderOf(topic, index) {
  const log = { batches: [], highWatermark: 0, lastStableOffset: 0, limit: Infinity };
  Object.assign(log, { startOffset: 0, tieredOffset: 0 });
  log.keepFrom = (offset) => {
    log.kept = offset;
  };
  log.limitCompaction = (offset) => {
    log.limit = offset;
  };
  const append = (batch) => {
    Batch.setBaseOffset(batch, 0, log.highWatermark++);
    log.batches.push(batch);
  };
  return { topic, index, isActive: true, knowsLatestOffset: true, log, append };
}

/** Transactions of version 1, which all look alike in the logs, on two brokers. Everything moves one step at a time. */
function simulate(seed) {
  const random = new SeededRandom(seed);
  const states = [0, 1].map((index) => leaderOf(TRANSACTIONS_TOPIC, index));
  const data = [0, 1, 2, 3].map((index) => leaderOf("orders", index));
  const isHeld = [false, false];
  const transactions = [];
  let nowMs = 0;

  function* store(producerId, state, written) {
    const index = producerId % 2;
    // A hold that ends too early must be noticed.
    while (isHeld[index] && random.fraction() > 0.01) yield;
    const topics = [{ topic: "orders", indexes: written.map((leader) => leader.index) }];
    const value = new Writer().int16(0);
    TransactionValue.write(value, { producerId, status: TRANSACTION_STATES.indexOf(state), topics }, 0);
    states[index].append(buildBatch([{ key: String(producerId), value: value.toBuffer() }]));
    yield;
  }

  function* produce(producerId) {
    for (;;) {
      const written = data.filter(() => random.fraction() < 0.6);
      const transaction = {
        name: String(transactions.length),
        size: written.length,
        committed: random.fraction() < 0.7,
      };
      const { name, committed } = transaction;
      transactions.push(transaction);
      yield* store(producerId, "Ongoing", written);
      const producer = { producerId, producerEpoch: 0, transactional: true };
      for (const leader of written)
        yield leader.append(buildBatch([{ value: name }], { ...producer, timestamp: nowMs }));
      yield* store(producerId, committed ? "PrepareCommit" : "PrepareAbort", written);
      transaction.decidedMs = nowMs;
      for (const leader of written.toReversed())
        yield leader.append(
          buildEndTxnMarker({ ...producer, committed, coordinatorEpoch: 0, timestamp: nowMs }),
        );
      yield* store(producerId, committed ? "CompleteCommit" : "CompleteAbort", []);
    }
  }

  const producers = [0, 1, 2].map(produce);
  const run = (maxSteps) => {
    for (let steps = random.between(0, maxSteps); steps > 0; steps--, nowMs++)
      producers[random.between(0, 2)].next();
  };
  run(40);
  const takenMs = nowMs;
  const cuts = [new Cut(), new Cut()];
  for (const step of CUT_STEPS) {
    for (const [broker, cut] of cuts.entries()) {
      isHeld[broker] = step !== "confirm";
      const led = [...states, ...data].filter(({ index }) => index % 2 === broker);
      if (cut.take(step, led) !== undefined) return undefined;
      run(8);
    }
  }
  const cutMs = nowMs;
  run(60);
  const endOf = (leader) => cuts[leader.index % 2].endOffsets.get(leader);
  const committing = states.flatMap((leader) => {
    const reader = new CommittingTransactions();
    reader.apply(Buffer.concat(leader.log.batches.slice(0, endOf(leader))));
    return reader.list();
  });
  return { transactions, data, endOf, committing, takenMs, untilMs: random.between(cutMs, nowMs) };
}

/** What a read_committed consumer finds in the restored partition. */
function restore(batches, rules) {
  const restored = new RestoredBatches(rules);
  const open = new Map();
  const visible = [];
  const apply = (batch) => {
    expect(Batch.hasValidCrc(batch, 0)).toBe(true);
    const producerId = Batch.producerId(batch, 0);
    const marker = readEndTxnMarker(batch);
    const transaction = open.get(producerId) ?? {
      producerId,
      producerEpoch: 0,
      firstOffset: Batch.baseOffset(batch, 0),
      names: [],
    };
    if (marker === undefined)
      open
        .set(producerId, transaction)
        .get(producerId)
        .names.push(String(readBatch(batch)[0].value));
    else if (open.delete(producerId) && marker.committed) visible.push(...transaction.names);
  };
  restored.convert(Buffer.concat(batches)).forEach(apply);
  restored.markersFor([...open.values()], batches.length, 0).forEach(apply);
  expect(open.size).toBe(0);
  return visible;
}

test.each(["at the cut", "until a later time"])(
  "a transaction that is restored %s is whole or absent",
  (how) => {
    const counts = { refused: 0, completedByRestore: 0 };
    for (let seed = 1; seed <= 150; seed++) {
      const backup = simulate(seed);
      if (backup === undefined) {
        counts.refused++;
        continue;
      }
      const visible = backup.data.flatMap((leader) => {
        const cutOffset = backup.endOf(leader);
        const committing = backup.committing
          .filter(({ partition }) => partition === leader.index)
          .map(({ producerId }) => producerId);
        const batches = leader.log.batches.slice(0, how === "at the cut" ? cutOffset : undefined);
        counts.completedByRestore += committing.length;
        return restore(batches, { cutOffset, committing, untilMs: backup.untilMs });
      });
      for (const { name, size, committed, decidedMs = Infinity } of backup.transactions) {
        const count = visible.filter((each) => each === name).length;
        const allowed = committed && decidedMs < backup.takenMs ? [size] : [0, committed ? size : 0];
        expect(allowed, `seed ${seed}, transaction ${name}`).toContain(count);
      }
    }
    expect(counts.refused).toBeGreaterThan(5);
    expect(counts.refused).toBeLessThan(100);
    expect(counts.completedByRestore).toBeGreaterThan(20);
  },
);

test("a cut leaves out a leader that is too new, and is refused if one changes before it is confirmed", () => {
  const leader = leaderOf("orders", 0);
  const take = (cut, steps) => steps.map((step) => cut.take(step, [leader])).at(-1);
  const cut = new Cut();
  take(cut, CUT_STEPS.slice(0, 3));
  leader.isActive = false;
  expect(take(cut, ["confirm"])).toBe("the leader of orders-0 changed");
  leader.knowsLatestOffset = false;
  expect(cut.isConfirmed).toBe(false);
  const next = new Cut();
  take(next, CUT_STEPS);
  expect([next.isConfirmed, next.endOffsets.size]).toEqual([true, 0]);
});

test("compaction stays below the cut's stable offset until it is released", () => {
  const leader = leaderOf("orders", 0);
  Object.assign(leader.log, { highWatermark: 9, lastStableOffset: 4 });
  const cut = new Cut();
  for (const step of CUT_STEPS) cut.take(step, [leader]);
  expect([leader.log.limit, cut.endOffsets.get(leader)]).toEqual([4, 9]);
  cut.release();
  expect(leader.log.limit).toBe(Infinity);
});

test("a log's start is noted before the groups' offsets, and its records are kept until the cut is released", () => {
  const leader = leaderOf("orders", 0);
  Object.assign(leader.log, { startOffset: 2, highWatermark: 9 });
  const cut = new Cut();
  for (const step of CUT_STEPS) {
    cut.take(step, [leader]);
    leader.log.startOffset++;
  }
  expect([cut.startOf(leader).startOffset, leader.log.kept]).toEqual([2, 2]);
  cut.release();
  expect(leader.log.kept).toBe(Infinity);

  const late = new Cut();
  late.take("transactions", []);
  expect(late.take("offsets", [leader])).toBe("the leader of orders-0 changed");
});
