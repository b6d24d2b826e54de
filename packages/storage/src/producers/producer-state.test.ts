import { ErrorCode } from "@millrace/protocol";
import { buildBatch, buildEndTxnMarker } from "@millrace/records";
import { expect, test } from "vitest";
import { endTransaction, fill, LogFixture, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";

const send = (fixture, baseSequence, more = {}) =>
  put(fixture, "k", "v", { producerId: 7, producerEpoch: 0, baseSequence, ...more });

test.each(["close", "kill", "follower"])(
  "a retry of any of the last five batches gets its first offset, and an older one is not stored again, after %s",
  async (how) => {
    let fixture = await new LogFixture({ segmentBytes: 300 }).start();
    for (let sequence = 0; sequence < 8; sequence++) send(fixture, sequence);
    if (how === "follower") {
      const batches = await fixture.run(readBatches(fixture.log));
      fixture = await new LogFixture().start();
      fixture.log.appendAsFollower(batches);
    } else await fixture.restart(how);

    for (let sequence = 3; sequence < 8; sequence++) {
      expect(send(fixture, sequence)).toMatchObject({
        errorCode: 0,
        baseOffset: sequence,
        isDuplicate: true,
      });
    }
    for (let sequence = 0; sequence < 3; sequence++) {
      expect(send(fixture, sequence)).toMatchObject({
        errorCode: 0,
        baseOffset: -1,
        lastOffset: 2,
        isDuplicate: true,
      });
    }
    expect(fixture.log.endOffset).toBe(8);
  },
);

test("an unknown producer starts at any sequence, sequences wrap, and a new epoch starts at 0", async () => {
  const fixture = await new LogFixture().start();
  expect(send(fixture, 2 ** 31 - 1).errorCode).toBe(0);
  expect(send(fixture, 0).errorCode).toBe(0);
  expect(send(fixture, 2).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  expect(send(fixture, 1, { producerEpoch: 1 }).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  expect(send(fixture, 0, { producerEpoch: 1 })).toMatchObject({ baseOffset: 2, isDuplicate: false });
  expect(send(fixture, 1).errorCode).toBe(ErrorCode.INVALID_PRODUCER_EPOCH);
});

test("an old sequence is a duplicate only if this log saw it in this epoch, across a wrap too", async () => {
  const fixture = await new LogFixture().start();
  const first = 2 ** 31 - 2;
  for (let step = 0; step < 10; step++) send(fixture, (first + step) % 2 ** 31);
  await fixture.restart("close");
  for (const sequence of [first, 0, 2]) expect(send(fixture, sequence).isDuplicate).toBe(true);
  for (const sequence of [first - 1, 9])
    expect(send(fixture, sequence).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  expect(send(fixture, 2, { producerEpoch: 1 }).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
  send(fixture, 0, { producerEpoch: 1 });
  expect(send(fixture, 2, { producerEpoch: 1 }).errorCode).toBe(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER);
});

test("a truncated batch is no longer taken for a duplicate", async () => {
  const fixture = await new LogFixture().start();
  for (let sequence = 0; sequence < 9; sequence++) send(fixture, sequence);
  await fixture.run(fixture.log.truncateTo(2));
  expect(send(fixture, 0)).toMatchObject({ baseOffset: 0, isDuplicate: true });
  expect(send(fixture, 2)).toMatchObject({ baseOffset: 2, isDuplicate: false });
});

test("the last stable offset stays at an open transaction until its marker is committed", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 2);
  send(fixture, 0, { transactional: true });
  fill(fixture, 2);
  await fixture.restart("close");
  const { log } = fixture;
  expect([log.lastStableOffset, log.hasOpenTransaction(7, 0), log.hasOpenTransaction(7, 1)]).toEqual([
    2,
    true,
    false,
  ]);
  expect(send(fixture, 1).errorCode).toBe(ErrorCode.INVALID_TXN_STATE);

  endTransaction(fixture, 7, { committed: false });
  expect([log.lastStableOffset, log.hasOpenTransaction(7, 0)]).toEqual([2, false]);
  log.setHighWatermark(6);
  expect(log.lastStableOffset).toBe(6);
  expect(log.abortedTransactions(0, 2)).toEqual([]);
  expect(log.abortedTransactions(0, 3)).toEqual([{ producerId: 7, firstOffset: 2 }]);
});

test("a marker fences older producer and coordinator epochs, and no client may write one", async () => {
  const fixture = await new LogFixture().start();
  send(fixture, 0, { transactional: true });
  expect(endTransaction(fixture, 7, { producerEpoch: 1, coordinatorEpoch: 5 }).errorCode).toBe(0);
  expect(send(fixture, 1, { transactional: true }).errorCode).toBe(ErrorCode.INVALID_PRODUCER_EPOCH);
  expect(endTransaction(fixture, 7, { producerEpoch: 0, coordinatorEpoch: 5 }).errorCode).toBe(
    ErrorCode.INVALID_PRODUCER_EPOCH,
  );
  expect(endTransaction(fixture, 7, { producerEpoch: 1, coordinatorEpoch: 4 }).errorCode).toBe(
    ErrorCode.TRANSACTION_COORDINATOR_FENCED,
  );
  const marker = buildEndTxnMarker({
    producerId: 7,
    producerEpoch: 1,
    coordinatorEpoch: 5,
    committed: true,
    timestamp: 1,
  });
  expect(fixture.log.appendAsLeader(marker, { leaderEpoch: 0, origin: "client" }).errorCode).toBe(
    ErrorCode.INVALID_RECORD,
  );
});

test("a coordinator's sequence numbers are not checked", async () => {
  const fixture = await new LogFixture().start();
  const batch = () =>
    buildBatch([{ value: "v" }], { producerId: 7, producerEpoch: 0, baseSequence: 0, transactional: true });
  const result = fixture.log.appendAsLeader(Buffer.concat([batch(), batch()]), {
    leaderEpoch: 0,
    origin: "coordinator",
  });
  expect(result).toMatchObject({ errorCode: 0, baseOffset: 0, lastOffset: 1 });
});

test("an idle producer is forgotten, unless its transaction is open", async () => {
  const fixture = await new LogFixture(
    {},
    { "producer.id.expiration.ms": 1000, "producer.id.expiration.check.interval.ms": 600 },
  ).start();
  send(fixture, 0);
  send(fixture, 0, { producerId: 8, transactional: true });
  await fixture.host.clock.advance(700);
  expect(fixture.log.activeProducers()).toHaveLength(2);
  await fixture.host.clock.advance(600);
  expect(fixture.log.activeProducers()).toMatchObject([
    { producerId: 8, currentTxnStartOffset: 1, lastSequence: 0 },
  ]);
});

test("a producer that is sending records with old timestamps is not taken for idle", async () => {
  const fixture = await new LogFixture(
    {},
    { "producer.id.expiration.ms": 1000, "producer.id.expiration.check.interval.ms": 600 },
  ).start();
  await fixture.host.clock.advance(1700);
  send(fixture, 0, { timestamp: 1 });
  await fixture.host.clock.advance(200);
  expect(send(fixture, 0, { timestamp: 1 })).toMatchObject({ isDuplicate: true, baseOffset: 0 });
  await fixture.host.clock.advance(1200);
  expect(fixture.log.activeProducers()).toEqual([]);
});
