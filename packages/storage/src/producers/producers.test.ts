import { ErrorCode } from "@millrace/protocol";
import { buildBatch, buildEndTxnMarker } from "@millrace/records";
import { expect, test } from "vitest";
import { readBatches } from "../testing/read-batches.ts";
import { endTransaction, fill, put, Rig } from "../testing/rig.ts";

const send = (rig, baseSequence, more = {}) =>
  put(rig, "k", "v", { producerId: 7, producerEpoch: 0, baseSequence, ...more });

test.each(["close", "kill", "follower"])(
  "a retry of any of the last five batches gets its first offset, and an older one is not stored again, after %s",
  async (how) => {
    let rig = await new Rig({ segmentBytes: 300 }).start();
    for (let sequence = 0; sequence < 8; sequence++) send(rig, sequence);
    if (how === "follower") {
      const batches = await rig.run(readBatches(rig.log));
      rig = await new Rig().start();
      rig.log.appendAsFollower(batches);
    } else await rig.restart(how);

    for (let sequence = 3; sequence < 8; sequence++) {
      expect(send(rig, sequence)).toMatchObject({ errorCode: 0, baseOffset: sequence, isDuplicate: true });
    }
    for (let sequence = 0; sequence < 3; sequence++) {
      expect(send(rig, sequence)).toMatchObject({
        errorCode: 0,
        baseOffset: -1,
        lastOffset: 2,
        isDuplicate: true,
      });
    }
    expect(rig.log.endOffset).toBe(8);
  },
);

test("an unknown producer starts at any sequence, sequences wrap, and a new epoch starts at 0", async () => {
  const rig = await new Rig().start();
  expect(send(rig, 2 ** 31 - 1).errorCode).toBe(0);
  expect(send(rig, 0).errorCode).toBe(0);
  expect(send(rig, 2).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  expect(send(rig, 1, { producerEpoch: 1 }).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  expect(send(rig, 0, { producerEpoch: 1 })).toMatchObject({ baseOffset: 2, isDuplicate: false });
  expect(send(rig, 1).errorCode).toBe(ErrorCode.INVALID_PRODUCER_EPOCH);
});

test("an old sequence is a duplicate only if this log saw it in this epoch, across a wrap too", async () => {
  const rig = await new Rig().start();
  const first = 2 ** 31 - 2;
  for (let step = 0; step < 10; step++) send(rig, (first + step) % 2 ** 31);
  await rig.restart("close");
  for (const sequence of [first, 0, 2]) expect(send(rig, sequence).isDuplicate).toBe(true);
  for (const sequence of [first - 1, 9])
    expect(send(rig, sequence).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  expect(send(rig, 2, { producerEpoch: 1 }).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  send(rig, 0, { producerEpoch: 1 });
  expect(send(rig, 2, { producerEpoch: 1 }).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
});

test("a truncated batch is no longer taken for a duplicate", async () => {
  const rig = await new Rig().start();
  for (let sequence = 0; sequence < 9; sequence++) send(rig, sequence);
  await rig.run(rig.log.truncateTo(2));
  expect(send(rig, 0)).toMatchObject({ baseOffset: 0, isDuplicate: true });
  expect(send(rig, 2)).toMatchObject({ baseOffset: 2, isDuplicate: false });
});

test("the last stable offset stays at an open transaction until its marker is committed", async () => {
  const rig = await new Rig().start();
  fill(rig, 2);
  send(rig, 0, { transactional: true });
  fill(rig, 2);
  await rig.restart("close");
  const { log } = rig;
  expect([log.lastStableOffset, log.hasOpenTransaction(7, 0), log.hasOpenTransaction(7, 1)]).toEqual([
    2,
    true,
    false,
  ]);
  expect(send(rig, 1).errorCode).toBe(ErrorCode.INVALID_TXN_STATE);

  endTransaction(rig, 7, { committed: false });
  expect([log.lastStableOffset, log.hasOpenTransaction(7, 0)]).toEqual([2, false]);
  log.setHighWatermark(6);
  expect(log.lastStableOffset).toBe(6);
  expect(log.abortedTransactions(0, 2)).toEqual([]);
  expect(log.abortedTransactions(0, 3)).toEqual([{ producerId: 7, firstOffset: 2 }]);
});

test("a marker fences older producer and coordinator epochs, and no client may write one", async () => {
  const rig = await new Rig().start();
  send(rig, 0, { transactional: true });
  expect(endTransaction(rig, 7, { producerEpoch: 1, coordinatorEpoch: 5 }).errorCode).toBe(0);
  expect(send(rig, 1, { transactional: true }).errorCode).toBe(ErrorCode.INVALID_PRODUCER_EPOCH);
  expect(endTransaction(rig, 7, { producerEpoch: 0, coordinatorEpoch: 5 }).errorCode).toBe(
    ErrorCode.INVALID_PRODUCER_EPOCH,
  );
  expect(endTransaction(rig, 7, { producerEpoch: 1, coordinatorEpoch: 4 }).errorCode).toBe(
    ErrorCode.TRANSACTION_COORDINATOR_FENCED,
  );
  const marker = buildEndTxnMarker({
    producerId: 7,
    producerEpoch: 1,
    coordinatorEpoch: 5,
    committed: true,
    timestamp: 1,
  });
  expect(rig.log.appendAsLeader(marker, { leaderEpoch: 0, origin: "client" }).errorCode).toBe(
    ErrorCode.INVALID_RECORD,
  );
});

test("a coordinator's sequence numbers are not checked", async () => {
  const rig = await new Rig().start();
  const batch = () =>
    buildBatch([{ value: "v" }], { producerId: 7, producerEpoch: 0, baseSequence: 0, transactional: true });
  const result = rig.log.appendAsLeader(Buffer.concat([batch(), batch()]), {
    leaderEpoch: 0,
    origin: "coordinator",
  });
  expect(result).toMatchObject({ errorCode: 0, baseOffset: 0, lastOffset: 1 });
});

test("an idle producer is forgotten, unless its transaction is open", async () => {
  const rig = await new Rig(
    {},
    { "producer.id.expiration.ms": 1000, "producer.id.expiration.check.interval.ms": 600 },
  ).start();
  send(rig, 0);
  send(rig, 0, { producerId: 8, transactional: true });
  await rig.host.clock.advance(700);
  expect(rig.log.activeProducers()).toHaveLength(2);
  await rig.host.clock.advance(600);
  expect(rig.log.activeProducers()).toMatchObject([
    { producerId: 8, currentTxnStartOffset: 1, lastSequence: 0 },
  ]);
});

test("a producer that is sending records with old timestamps is not taken for idle", async () => {
  const rig = await new Rig(
    {},
    { "producer.id.expiration.ms": 1000, "producer.id.expiration.check.interval.ms": 600 },
  ).start();
  await rig.host.clock.advance(1700);
  send(rig, 0, { timestamp: 1 });
  await rig.host.clock.advance(200);
  expect(send(rig, 0, { timestamp: 1 })).toMatchObject({ isDuplicate: true, baseOffset: 0 });
  await rig.host.clock.advance(1200);
  expect(rig.log.activeProducers()).toEqual([]);
});
