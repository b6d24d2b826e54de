import { ErrorCode, ZERO_UUID } from "@millrace/protocol";
import { SeededRandom } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { MemoryAccount } from "../memory/account.ts";
import { shareStateFormat } from "./records.ts";
import { ShareStateShard } from "./share-state-shard.ts";

const KEY = { groupId: "workers", topicId: ZERO_UUID, partition: 0 };
const finished = (firstOffset, lastOffset) => ({
  firstOffset,
  lastOffset,
  deliveryState: 2,
  deliveryCount: 0,
});

/** A shard that has loaded the log, and appends to it. */
function shardOver(log) {
  const append = (entries) => {
    for (const entry of entries) {
      log.push(shareStateFormat.encode(entry));
      shard.apply(entry);
    }
  };
  const memory = { account: new MemoryAccount(), admits: () => true };
  const shard = new ShareStateShard({ clock: { nowMs: () => 5 }, writer: { append }, memory });
  for (const record of log) shard.apply(shareStateFormat.decode(record));
  return shard;
}

const open = (shard, leaderEpoch, more = {}) =>
  shard.open(KEY, {
    leaderEpoch,
    knownEpoch: leaderEpoch - 1,
    validEndOffset: 1e9,
    initialOffset: 0,
    ...more,
  });

function compacted(log) {
  const last = new Map(log.map((record) => [record.key.toString("hex"), record]));
  return log.filter((record) => last.get(record.key.toString("hex")) === record);
}

function finishedOffsets(shard) {
  const { startOffset, batches } = shard.read(KEY, 0);
  const offsets = new Set();
  for (const { firstOffset, lastOffset, deliveryState } of [finished(0, startOffset - 1), ...batches])
    for (let offset = firstOffset; deliveryState === 2 && offset <= lastOffset; offset++) offsets.add(offset);
  return offsets;
}

test("an earlier leader, and one from before a reset or a deletion, is fenced", () => {
  const shard = shardOver([]);
  const generation = open(shard, 1);
  const write = (leaderEpoch) => shard.write(KEY, { generation, leaderEpoch, startOffset: 3, batches: [] });
  expect(open(shard, 2)).toEqual(generation);
  expect([write(1), open(shard, 1)]).toEqual([ErrorCode.FENCED_LEADER_EPOCH, ErrorCode.FENCED_LEADER_EPOCH]);
  expect(write(2)).toEqual({ isFull: false });
  open(shard, 2, { knownEpoch: 2, validEndOffset: 0 });
  expect(shard.read(KEY, 0).startOffset, "after a late copy of an opening").toBe(3);
  shard.reset(KEY, 1, generation);
  expect(shard.reset(KEY, 0, generation), "a late copy of a reset").toBe(ErrorCode.FENCED_STATE_EPOCH);
  open(shard, 2, { knownEpoch: -1 });
  expect(write(2)).toBe(ErrorCode.FENCED_STATE_EPOCH);
  expect(shard.read(KEY, 0).startOffset).toBe(1);
  shard.reset(KEY, -1, shard.read(KEY, 0).generation);
  expect(write(2)).toBe(ErrorCode.FENCED_STATE_EPOCH);
});

test("what is stored of offsets that an unclean election removed is dropped", () => {
  const log = [];
  const shard = shardOver(log);
  const generation = open(shard, 1);
  shard.write(KEY, {
    generation,
    leaderEpoch: 1,
    startOffset: 2,
    batches: [finished(4, 9), finished(12, 13)],
  });
  open(shard, 2, { validEndOffset: 6 });
  expect(shardOver(log).read(KEY, 0)).toMatchObject({ startOffset: 2, batches: [finished(4, 5)] });
});

test.for([3, 300])("a failover amid that drop keeps all %i finished ranges below the new end", (count) => {
  const log = [];
  const shard = shardOver(log);
  const batches = Array.from({ length: count + 1 }, (_, index) => finished(4 * index + 1, 4 * index + 2));
  shard.write(KEY, { generation: open(shard, 1), leaderEpoch: 1, startOffset: 0, batches });
  const lengthBefore = log.length;
  open(shard, 2, { validEndOffset: 4 * count });
  expect(log.length).toBeGreaterThan(lengthBefore);
  for (let length = lengthBefore + 1; length <= log.length; length++)
    expect(shardOver(compacted(log.slice(0, length))).read(KEY, 0).batches).toEqual(batches.slice(0, count));
});

test.for([1, 2, 3, 4])(
  "seed %i: no finished record comes back after compaction and half-stored writes",
  (seed) => {
    const random = new SeededRandom(seed);
    let log = [];
    let shard = shardOver(log);
    const generation = open(shard, 1);
    const confirmed = new Set();
    const sent = new Set();
    let mostRanges = 0;
    for (let step = 0; step < 250; step++) {
      const batches = Array.from({ length: 20 }, () => {
        const firstOffset = random.between(0, 1999);
        const deliveryState = [0, 2, 2, 3][random.between(0, 3)];
        const deliveryCount = deliveryState === 2 ? 0 : random.between(1, 3);
        return { firstOffset, lastOffset: firstOffset + random.between(0, 3), deliveryState, deliveryCount };
      });
      const lengthBefore = log.length;
      shard.write(KEY, { generation, leaderEpoch: 1, startOffset: step, batches });
      const isCutShort = random.between(0, 9) === 0;
      for (const { firstOffset, lastOffset, deliveryState } of [finished(0, step - 1), ...batches]) {
        for (let offset = firstOffset; deliveryState === 2 && offset <= lastOffset; offset++) {
          sent.add(offset);
          if (!isCutShort) confirmed.add(offset);
        }
      }
      mostRanges = Math.max(mostRanges, shard.read(KEY, 0).batches.length);
      if (!isCutShort) continue;
      log = compacted(log.slice(0, random.between(lengthBefore, log.length)));
      shard = shardOver(log);
      const loaded = finishedOffsets(shard);
      expect([...confirmed].filter((offset) => !loaded.has(offset))).toEqual([]);
      expect([...loaded].filter((offset) => !sent.has(offset))).toEqual([]);
      expect(shard.read(KEY, 0).finishedCount + shard.read(KEY, 0).startOffset).toBe(loaded.size);
    }
    expect(mostRanges).toBeGreaterThan(300);
    shard.reset(KEY, -1, shard.read(KEY, 0).generation);
    expect(compacted(log).filter(({ value }) => value !== null)).toEqual([]);
  },
);
