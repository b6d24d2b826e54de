import { ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { expect, test } from "vitest";
import { LogFixture, ORDERS, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";
import { fairShare, MAX_PRODUCERS, ProducerBudget } from "./limits.ts";
import { ProducerStateManager } from "./producer-state.ts";
import { decodeSnapshot, encodeInSlices, encodeSnapshot } from "./snapshot.ts";

const send = (fixture, producerId, baseSequence = 0, more = {}) =>
  put(fixture, "k", "v", { producerId, producerEpoch: 0, baseSequence, ...more });
const idsOf = (log) => log.activeProducers().map(({ producerId }) => producerId);

/** Applies a first batch of each producer, at the offset that equals its id. */
function arrive(producers, fromId, toId, more = {}) {
  const batch = buildBatch([{ value: "v" }], { producerId: 0, producerEpoch: 0, baseSequence: 0, ...more });
  for (let id = fromId; id < toId; id++) {
    batch.writeInt32BE(id, 4);
    batch.writeInt32BE(id, 47);
    producers.apply(batch, 0);
  }
}

function offer(log, producerId, baseSequence = 0, isChurning = false) {
  const batch = buildBatch([{ value: "v" }], { producerId, producerEpoch: 0, baseSequence });
  const refused = isChurning ? log.checkChurningProducer(batch) : undefined;
  return refused ?? log.appendAsLeader(batch, { leaderEpoch: 0, origin: "client" });
}

async function fixtureOf100() {
  const settings = { "producer.ids.max": 100, "producer.id.expiration.check.interval.ms": 10_000 };
  const fixture = await new LogFixture({}, settings).start();
  fixture.store.open(ORDERS, fixture.config);
  await fixture.host.clock.advance(1500);
  return fixture;
}

test("a partition takes a bounded number of producers, and keeps a quarter from a client that churns", () => {
  const budget = new ProducerBudget();
  expect([74_999, 75_000].map((size) => budget.hasRoom(size, true))).toEqual([true, false]);
  expect([99_999, 100_000].map((size) => budget.hasRoom(size, false))).toEqual([true, false]);
});

test("a replay keeps the latest producers, more than a leader takes, and every open transaction", () => {
  const producers = new ProducerStateManager();
  arrive(producers, 0, 1, { transactional: true });
  arrive(producers, 1, 180_000);
  expect(producers.byId.size).toBe(155_000);
  expect([0, 1, 30_000, 179_999].map((id) => producers.byId.has(id))).toEqual([true, false, true, true]);
});

test("a snapshot with more producers than the limit loads whole, and leaves room for new ones", () => {
  const state = { epoch: 0, coordinatorEpoch: -1, lastTimestamp: 1, txnFirstOffset: -1, batches: [] };
  const stored = new Map(Array.from({ length: 2 * MAX_PRODUCERS }, (_, i) => [i + 1, state]));
  const producers = new ProducerStateManager(decodeSnapshot(encodeSnapshot(stored)));
  arrive(producers, 0, 1);
  expect([producers.byId.size, producers.count]).toEqual([2 * MAX_PRODUCERS + 1, 1]);
});

test("a snapshot is encoded over several turns of the loop, and shows nothing that changed meanwhile", async () => {
  const producers = new ProducerStateManager();
  arrive(producers, 0, 10_000);
  const expected = encodeSnapshot(producers.byId);
  let turns = 0;
  const soon = (action) => {
    arrive(producers, 9000, 11_000, { baseSequence: ++turns, producerEpoch: turns >> 1 });
    setImmediate(action);
  };
  expect((await encodeInSlices(producers.freeze(), { soon })).equals(expected)).toBe(true);
  expect(turns).toBeGreaterThan(3);
});

test("a flood is refused, while other producers still start and every retry is recognised", async () => {
  const fixture = await fixtureOf100();
  const quiet = fixture.store.open({ ...ORDERS, partition: 1 }, fixture.config);
  const codes = Array.from({ length: 500 }, (_, id) => offer(fixture.log, id, 0, true).errorCode);
  expect(codes).toEqual([...Array(75).fill(0), ...Array(425).fill(ErrorCode.NOT_ENOUGH_REPLICAS)]);
  for (let id = 1000; id < 1025; id++) expect(offer(fixture.log, id).errorCode).toBe(0);
  await fixture.host.clock.advance(3000);

  expect(offer(fixture.log, 2000).errorCode).toBe(ErrorCode.NOT_ENOUGH_REPLICAS);
  for (let id = 0; id < 20; id++) expect(offer(quiet, id).errorCode).toBe(0);
  expect(idsOf(fixture.log).filter((id) => offer(fixture.log, id).isDuplicate)).toHaveLength(100);
  expect(offer(fixture.log, 0, 1, true)).toMatchObject({ errorCode: 0, baseOffset: 100 });
  expect(fixture.host.logs.filter(({ msg }) => msg.includes("producer.ids.max"))).toHaveLength(1);
});

test("only idle producers make room, and a refused producer's batches then go in in order", async () => {
  const fixture = await fixtureOf100();
  send(fixture, 0, 0, { transactional: true });
  for (let id = 1; id < 100; id++) send(fixture, id);
  expect(offer(fixture.log, 100).errorCode).toBe(ErrorCode.NOT_ENOUGH_REPLICAS);
  await fixture.host.clock.advance(15_000);
  expect(idsOf(fixture.log)).toHaveLength(100);
  send(fixture, 1, 1);
  await fixture.host.clock.advance(7000);
  expect(idsOf(fixture.log).slice(0, 3)).toEqual([0, 1, 36]);

  const codes = [1, 0, 1].map((sequence) => offer(fixture.log, 100, sequence).errorCode);
  expect(codes).toEqual([ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER, 0, 0]);
  await fixture.restart("kill");
  expect(idsOf(fixture.log)).toHaveLength(67);
});

test("a follower takes every batch, and far past the total keeps the latest producers", async () => {
  const leader = await new LogFixture().start();
  for (let id = 0; id < 500; id++) send(leader, id);
  const batches = await leader.run(readBatches(leader.log));
  const fixture = await fixtureOf100();
  expect(fixture.log.appendAsFollower(batches).errorCode).toBe(0);
  await fixture.host.clock.advance(2000);
  expect(idsOf(fixture.log)).toEqual(Array.from({ length: 135 }, (_, i) => 365 + i));
});

test("the total is shared so that small logs lose nothing", () => {
  expect([fairShare([5, 100, 1000], 105), fairShare([5, 100, 1000], 305), fairShare([5, 100], 105)]).toEqual([
    50,
    200,
    Infinity,
  ]);
});
