import { NOBODY } from "@millrace/metadata";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { distrust, loseData, withIsr } from "./isr.ts";
import { newPartition, type Partition, type Rules, type Standing, withEpochs } from "./partition.ts";
import { cancelReassignment, startReassignment } from "./reassignment.ts";
import { mostComplete, planRecovery } from "./recovery.ts";
import { settle } from "./settle.ts";

const rules = (standings: Record<number, Standing> = {}, more: Partial<Rules> = {}): Rules => ({
  standing: (id) => standings[id] ?? "live",
  minIsr: undefined,
  allowsUnclean: false,
  ...more,
});
const partition = (fields: Partial<Partition> = {}): Partition => ({
  ...newPartition(0, [1, 2, 3], rules()),
  ...fields,
});
const leaderless = (fields: Partial<Partition>) => partition({ leader: NOBODY, isr: [], ...fields });
const ends = (...logs: [number, number, number][]) =>
  logs.map(([brokerId, lastEpoch, endOffset]) => ({ brokerId, lastEpoch, endOffset }));

describe("eligible replicas", () => {
  test("one that leaves a large enough ISR is not eligible, and one that takes it below the minimum is", () => {
    const two = withIsr(partition(), [1, 2]);
    expect(two.eligible).toEqual([]);
    expect(withIsr(two, [1]).eligible).toEqual([2]);
  });

  test("nobody stays eligible once the high watermark can move, by a join or by a lower minimum", () => {
    const frozen = partition({ isr: [1], eligible: [2], lastKnown: [3] });
    expect(withIsr(frozen, [1, 3])).toMatchObject({ eligible: [], lastKnown: [] });
    expect(settle(frozen, rules({}, { minIsr: 1 }))).toMatchObject({
      minIsr: 1,
      eligible: [],
      lastKnown: [],
    });
  });

  test("the minimum never exceeds the replicas", () => {
    expect(settle(partition(), rules({}, { minIsr: 5 })).minIsr).toBe(3);
  });

  test("a replica outside the ISR and the eligible never leads, unless the topic allows it", () => {
    const waiting = leaderless({ eligible: [1, 2] });
    const gone = { 1: "gone", 2: "gone" } as const;
    expect(settle(waiting, rules(gone))).toBe(waiting);
    expect(settle(waiting, rules(gone, { allowsUnclean: true }))).toMatchObject({
      leader: 3,
      isr: [3],
      eligible: [],
    });
  });

  test("an unclean election waits for a member of the ISR that has yet to say hello", () => {
    expect(settle(leaderless({ isr: [1] }), rules({ 1: "awaited" }, { allowsUnclean: true })).leader).toBe(
      NOBODY,
    );
  });

  test("an unclean election compares the live logs, and among equals passes over one that lost data", () => {
    const state = leaderless({ eligible: [3], lostData: [1] });
    const unclean = rules({ 3: "gone" }, { allowsUnclean: true });
    expect(settle(state, unclean).leader).toBe(NOBODY);
    expect(planRecovery(state, unclean)).toEqual({ required: [1, 2], asked: [1, 2], isForced: true });
    const ends = (...offsets) =>
      offsets.map((endOffset, at) => ({ brokerId: at + 1, lastEpoch: 0, endOffset }));
    expect(mostComplete(state, ends(5, 5))).toBe(2);
    expect(mostComplete(state, ends(6, 5))).toBe(1);
  });

  test("whatever happens, a replica that is elected cleanly holds every committed record", () => {
    const step = fc.tuple(
      fc.constantFrom("write", "stop", "start", "crash", "lag", "join", "minimum"),
      fc.integer({ min: 1, max: 3 }),
    );
    const check = (steps: [string, number][]) => {
      const standings: Record<number, Standing> = {};
      const logs = new Map([1, 2, 3].map((id) => [id, 0]));
      let [state, minIsr, committed] = [partition(), 2, 0];
      for (const [action, id] of steps) {
        const { leader, isr } = state;
        if (action === "write" && leader !== NOBODY && isr.length >= state.minIsr) {
          committed++;
          for (const member of isr) logs.set(member, committed);
        }
        if (action === "stop" || action === "start") standings[id] = action === "stop" ? "gone" : "live";
        if (action === "crash") {
          logs.set(id, 0);
          state = distrust(state, id);
        }
        if (action === "lag" && id !== leader)
          state = withIsr(
            state,
            isr.filter((other) => other !== id),
          );
        if (action === "join" && leader !== NOBODY && !isr.includes(id) && standings[id] !== "gone") {
          logs.set(id, logs.get(leader) ?? 0);
          state = withIsr(state, [...isr, id]);
        }
        if (action === "minimum") minIsr = id;
        state = settle(state, rules(standings, { minIsr }));
        for (const holder of [...state.isr, ...state.eligible]) expect(logs.get(holder)).toBe(committed);
        expect(state.isr.length + state.eligible.length + state.lastKnown.length).toBeGreaterThan(0);
      }
    };
    fc.assert(fc.property(fc.array(step, { maxLength: 40, size: "max" }), check), { seed: 1, numRuns: 300 });
  });
});

describe("epochs", () => {
  test("lost data raises the leader epoch once, and an unchanged partition raises nothing", () => {
    const old = partition();
    expect(withEpochs(old, settle(loseData(old, 1), rules()))).toMatchObject({
      leader: 2,
      leaderEpoch: 1,
      partitionEpoch: 1,
    });
    expect(withEpochs(old, { ...old, isr: [1, 2, 3] })).toBe(old);
  });
});

describe("recovery", () => {
  const state = leaderless({ lastKnown: [1, 2] });

  test("it does not start while a replica is eligible, or one that was last in sync is away", () => {
    expect(planRecovery({ ...state, eligible: [3] }, rules({ 3: "gone" }))).toBeUndefined();
    expect(planRecovery(state, rules({ 2: "gone" }))).toBeUndefined();
    expect(planRecovery(state, rules({ 3: "gone" }))).toEqual({ required: [1, 2], asked: [1, 2] });
  });

  test("a later epoch beats a longer log", () => {
    expect(mostComplete(state, ends([1, 4, 900], [2, 5, 100]))).toBe(2);
  });

  test("a replica that had fallen behind wins only with a log that continues the best one", () => {
    expect(mostComplete(state, ends([1, 4, 90], [2, 4, 80], [3, 4, 95]))).toBe(3);
    expect(mostComplete(state, ends([1, 4, 90], [2, 4, 80], [3, 5, 95]))).toBe(1);
  });

  test("a replica that lost its tail still wins if what is left continues the best log", () => {
    const short = { ...state, lostData: [1] };
    expect(mostComplete(short, ends([1, 4, 95], [2, 4, 80]))).toBe(1);
    expect(mostComplete(short, ends([1, 4, 80], [2, 4, 80]))).toBe(2);
  });

  test("if all who were last in sync lost their disks, it waits for the one that fell behind, which wins", () => {
    const wiped = { ...state, lostData: [1, 2] };
    expect(planRecovery(wiped, rules({ 3: "gone" }))).toBeUndefined();
    expect(mostComplete(wiped, ends([1, -1, -1], [2, -1, -1], [3, 0, 5]))).toBe(3);
  });
});

describe("reassignment", () => {
  const moving = startReassignment(partition(), [4, 5, 3]);

  test("old replicas stay until every new one is in sync, and then the leader moves", () => {
    expect(settle(withIsr(moving, [1, 2, 3, 4]), rules())).toMatchObject({
      replicas: [4, 5, 3, 1, 2],
      leader: 1,
    });
    expect(settle(withIsr(moving, [1, 2, 3, 4, 5]), rules())).toMatchObject({
      replicas: [4, 5, 3],
      isr: [3, 4, 5],
      leader: 4,
      adding: [],
    });
  });

  test("a lower replication factor waits until those that stay can take writes", () => {
    const shrinking = startReassignment(partition({ isr: [1, 2] }), [3]);
    expect(settle(shrinking, rules()).replicas).toEqual([3, 1, 2]);
    expect(settle(withIsr(shrinking, [1, 2, 3]), rules())).toMatchObject({
      replicas: [3],
      leader: 3,
      minIsr: 1,
    });
  });

  test("cancelling returns to the first replicas, even after a change of target", () => {
    expect(cancelReassignment(startReassignment(moving, [6]), rules())?.replicas.toSorted()).toEqual([
      1, 2, 3,
    ]);
  });

  test("cancelling is refused when only new replicas hold the records", () => {
    expect(cancelReassignment({ ...moving, leader: 4, isr: [4, 5] }, rules())).toBeUndefined();
  });
});
