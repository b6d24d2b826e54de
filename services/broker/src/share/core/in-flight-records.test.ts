import { resolveGroupConfig } from "@millrace/metadata";
import { SeededRandom } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { AcknowledgeType, acknowledgementsProblem } from "./acknowledgements.ts";
import { parseDeliverAt } from "./deliver-at.ts";
import { InFlightRecords } from "./in-flight-records.ts";

const { ACCEPT, RELEASE, REJECT, RENEW } = AcknowledgeType;
const range = (first, count) => Array.from({ length: count }, (_, i) => first + i);
const one = (offset, type) => ({ firstOffset: offset, lastOffset: offset, acknowledgeTypes: [type] });

function queue(rules = {}, { startOffset = 0, stored = [], time = { ms: 1000 } } = {}) {
  const clock = { nowMs: () => time.ms, monotonicMs: () => time.ms };
  const options = { clock, rules: { ...resolveGroupConfig({}), ...rules }, startOffset, stored };
  const records = new InFlightRecords({ ...options, onOutcome() {} });
  return {
    records,
    add(offsets, more = {}) {
      for (const offset of offsets)
        records.add({ offset, startsBatch: offset % 10 === 0, deliverAtMs: 0, keyHash: undefined, ...more });
    },
    take: (memberId, max = 100, finishesBatch = false) =>
      records.acquire(memberId, max, finishesBatch).offsets,
    ack: (memberId, offsets, type) =>
      records.acknowledge(
        memberId,
        offsets.map((offset) => one(offset, type)),
      ),
    wait(ms) {
      time.ms += ms;
      records.advance();
    },
    store: () => records.onStored(records.takeChanges().changes),
  };
}

test("only the first mode passes the limit, and only to finish a batch", () => {
  const { add, take } = queue();
  add(range(0, 30));
  expect(take("a", 3)).toEqual([0, 1, 2]);
  expect(take("a", 9, true)).toEqual(range(3, 17));
});

test("acknowledgements apply together or not at all, and only to the member's own records", () => {
  const { records, add, take, ack } = queue();
  add(range(0, 3));
  take("a", 2);
  take("b");
  expect(ack("a", [0, 2], ACCEPT)).toMatch(/does not hold offset 2/);
  expect(records.startOffset).toBe(0);
  expect(ack("a", [0, 1], ACCEPT)).toBeUndefined();
  expect(ack("a", [0], ACCEPT)).toMatch(/does not hold/);
  expect(records.startOffset).toBe(2);
});

test("a lock expires unless it is renewed, and a group can forbid renewing", () => {
  const { records, add, take, ack, wait } = queue();
  add([0, 1]);
  take("a");
  wait(29_999);
  ack("a", [1], RENEW);
  expect(take("b")).toEqual([]);
  wait(1);
  expect(take("b")).toEqual([0]);
  expect(records.table.deliveryCountOf(0)).toBe(2);
  records.rules = { ...records.rules, shareRenewAcknowledgeEnable: false };
  expect(ack("a", [1], RENEW)).toMatch(/does not allow/);
});

test("retries wait twice as long each time, up to the longest wait", () => {
  const { add, take, ack, wait } = queue({ shareRetryBackoffMs: 100, shareRetryBackoffMaxMs: 300 });
  add([0]);
  take("a");
  for (const waitMs of [100, 200, 300, 300]) {
    ack("a", [0], RELEASE);
    wait(waitMs - 1);
    expect(take("a")).toEqual([]);
    wait(1);
    expect(take("a")).toEqual([0]);
  }
});

test("deliveries shrink from half the limit, and the last has one record", () => {
  const { add, take, ack } = queue();
  add(range(0, 8));
  const sizes = range(0, 6).map(() => {
    const offsets = take("a", 8);
    ack("a", offsets, RELEASE);
    return offsets.length;
  });
  expect(sizes).toEqual([8, 8, 8, 4, 1, 1]);
});

test("a stuck record stops no later one, and costs one row", () => {
  const { records, add, take, ack } = queue();
  add([0]);
  take("stuck");
  for (let first = 1; first < 20_000; first += 100) {
    add(range(first, 100));
    expect(ack("a", take("a"), ACCEPT)).toBeUndefined();
  }
  expect([records.startOffset, records.table.size]).toEqual([0, 1]);
  expect(records.takeChanges().changes.batches).toMatchObject([{ firstOffset: 1, lastOffset: 20_000 }]);
});

test("a key goes on only when its last record's end is stored, and past records that retention removed", () => {
  const { records, add, take, ack, store } = queue();
  add(range(0, 4), { keyHash: 7 });
  add([4], { keyHash: 8 });
  expect(take("a")).toEqual([0, 4]);
  ack("a", [0], ACCEPT);
  expect(take("a")).toEqual([]);
  store();
  records.onDeletedBefore(3);
  store();
  expect(take("a")).toEqual([3]);
});

test.for(range(1, 40))("seed %i: random members and failovers break no rule", (seed) => {
  const random = new SeededRandom(seed);
  const chance = (percent) => random.between(1, 100) <= percent;
  const time = { ms: 1000 };
  const rules = {
    shareRecordLockDurationMs: 500,
    shareDeliveryCountLimit: 3,
    sharePartitionMaxRecordLocks: 12,
    shareRetryBackoffMs: seed % 2 ? 40 : 0,
    deadLetterTopic: "dlq.x",
  };
  const log = range(0, 400)
    .filter(() => chance(90))
    .map((offset) => ({
      offset,
      startsBatch: chance(30),
      deliverAtMs: chance(2) ? Number.NaN : chance(15) ? random.between(1, 9000) : 0,
      keyHash: seed % 3 && chance(80) ? random.between(0, 9) : undefined,
    }));
  const byOffset = new Map(log.map((record) => [record.offset, record]));
  const durable = { startOffset: 0, states: new Map() };
  const isDurablyFinished = (offset) =>
    offset < durable.startOffset || durable.states.get(offset)?.deliveryState === 2;
  const ended = new Set();
  const holders = new Map();
  let { records } = queue(rules, { time });

  for (let step = 0; step < 20_000 && !log.every(({ offset }) => isDurablyFinished(offset)); step++) {
    time.ms += random.between(0, 30);
    records.advance();
    for (const record of log.filter(({ offset }) => offset >= records.scannedOffset).slice(0, 5))
      records.add(record);
    const memberId = `m${random.between(1, 4)}`;
    for (const offset of records.acquire(memberId, random.between(1, 5), chance(50)).offsets) {
      const { deliverAtMs, keyHash } = byOffset.get(offset);
      const isOvertaking = (other) =>
        other.offset < offset &&
        other.keyHash === keyHash &&
        other.deliverAtMs >= 0 &&
        !isDurablyFinished(other.offset);
      const faults = [
        isDurablyFinished(offset) && "it was finished",
        holders.get(offset)?.untilMs > time.ms && "it is held",
        !(deliverAtMs <= time.ms) && "it is early",
        keyHash !== undefined && log.some(isOvertaking) && "it is out of order",
        records.table.deliveryCountOf(offset) > 3 && "it is past the limit",
        records.lockCount > 12 && "too many are locked",
      ];
      if (faults.some(Boolean)) expect.fail(`offset ${offset}: ${faults.filter(Boolean)}`);
      holders.set(offset, { memberId, untilMs: time.ms + 500 });
    }
    for (const [offset, holder] of holders) {
      if (!chance(15)) continue;
      const type = [ACCEPT, ACCEPT, RELEASE, RELEASE, REJECT, RENEW][random.between(0, 5)];
      const isHeld = holder.untilMs > time.ms;
      expect(records.acknowledge(holder.memberId, [one(offset, type)]) === undefined).toBe(isHeld);
      if (isHeld && type === ACCEPT) ended.add(offset);
      if (isHeld && type === RENEW) holder.untilMs = time.ms + 500;
      else holders.delete(offset);
    }
    for (const { offset } of records.nextDeadLetters(2)) {
      if (chance(70)) continue;
      ended.add(offset);
      records.onDeadLetterWritten(offset);
    }
    if (chance(40)) {
      const { startOffset, changes } = records.takeChanges();
      durable.startOffset = startOffset;
      for (const { firstOffset, lastOffset, ...state } of changes.batches)
        for (let offset = firstOffset; offset <= lastOffset; offset++) durable.states.set(offset, state);
      records.onStored(changes);
    }
    if (step < 600 && chance(1)) {
      const stored = [...durable.states]
        .filter(([offset]) => offset >= durable.startOffset)
        .sort(([a], [b]) => a - b)
        .map(([offset, state]) => ({ firstOffset: offset, lastOffset: offset, ...state }));
      ({ records } = queue(rules, { time, startOffset: durable.startOffset, stored }));
      holders.clear();
    }
  }
  expect(log.filter(({ offset }) => !ended.has(offset) || !isDurablyFinished(offset))).toEqual([]);
  expect(records.table.size).toBe(0);
});

test.for([
  ["1800000000000", 1_800_000_000_000],
  ["2027-01-15T08:00:00Z", 1_800_000_000_000],
  ["2027-01-15T09:30+01:30", 1_800_000_000_000],
  ["2027-01-15T03:00:00.0001-0500", 1_800_000_000_001],
  ...["", "soon", "-5", "1.5", " 1", "2027-01-15T08:00:00", "2027-02-30T08:00:00Z", "2027-13-01T08:00Z"].map(
    (text) => [text, undefined],
  ),
])("the header %j is the time %s", ([text, timeMs]) => {
  expect(parseDeliverAt(Buffer.from(text))).toBe(timeMs);
});

test("malformed acknowledgements are told from sound ones", () => {
  const twoOffsets = (acknowledgeTypes) => ({ firstOffset: 0, lastOffset: 1, acknowledgeTypes });
  const malformed = [[one(1, 1), one(1, 1)], [one(-1, 1)], [one(0, 5)], [one(0, RENEW)], [twoOffsets([])]];
  for (const batches of malformed) expect(acknowledgementsProblem(batches, false)).toBeDefined();
  expect(acknowledgementsProblem([twoOffsets([0, RENEW]), one(2, 3)], true)).toBeUndefined();
});
