import { NOBODY } from "@millrace/metadata";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { markDataLost, markMaybeIncomplete, withIsr } from "./isr.ts";
import {
  type MemberStatus,
  newPartition,
  type Partition,
  type PartitionPolicy,
  withEpochs,
} from "./partition.ts";
import { cancelReassignment, startReassignment } from "./reassignment.ts";
import { reconcile } from "./reconcile.ts";
import { mostComplete, planUncleanRecovery } from "./unclean-recovery-plan.ts";

const policy = (
  statuses: Record<number, MemberStatus> = {},
  more: Partial<PartitionPolicy> = {},
): PartitionPolicy => ({
  statusOf: (id) => statuses[id] ?? "live",
  minIsr: undefined,
  allowsUnclean: false,
  ...more,
});
const partition = (fields: Partial<Partition> = {}): Partition => ({
  ...newPartition(0, [1, 2, 3], policy()),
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
    expect(reconcile(frozen, policy({}, { minIsr: 1 }))).toMatchObject({
      minIsr: 1,
      eligible: [],
      lastKnown: [],
    });
  });

  test("the minimum never exceeds the replicas", () => {
    expect(reconcile(partition(), policy({}, { minIsr: 5 })).minIsr).toBe(3);
  });

  test("a replica outside the ISR and the eligible never leads, unless the topic allows it", () => {
    const waiting = leaderless({ eligible: [1, 2] });
    const gone = { 1: "fenced", 2: "fenced" } as const;
    expect(reconcile(waiting, policy(gone))).toBe(waiting);
    expect(reconcile(waiting, policy(gone, { allowsUnclean: true }))).toMatchObject({
      leader: 3,
      isr: [3],
      eligible: [],
    });
  });

  test("an unclean election waits for a member of the ISR that has yet to say hello", () => {
    expect(
      reconcile(leaderless({ isr: [1] }), policy({ 1: "disconnected" }, { allowsUnclean: true })).leader,
    ).toBe(NOBODY);
  });

  test("an unclean election compares the live logs, and among equals passes over one that lost data", () => {
    const state = leaderless({ eligible: [3], lostData: [1] });
    const unclean = policy({ 3: "fenced" }, { allowsUnclean: true });
    expect(reconcile(state, unclean).leader).toBe(NOBODY);
    expect(planUncleanRecovery(state, unclean)).toEqual({
      required: [1, 2],
      candidates: [1, 2],
      isForced: true,
    });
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
      const statuses: Record<number, MemberStatus> = {};
      const logs = new Map([1, 2, 3].map((id) => [id, 0]));
      let [state, minIsr, committed] = [partition(), 2, 0];
      for (const [action, id] of steps) {
        const { leader, isr } = state;
        if (action === "write" && leader !== NOBODY && isr.length >= state.minIsr) {
          committed++;
          for (const member of isr) logs.set(member, committed);
        }
        if (action === "stop" || action === "start") statuses[id] = action === "stop" ? "fenced" : "live";
        if (action === "crash") {
          logs.set(id, 0);
          state = markMaybeIncomplete(state, id);
        }
        if (action === "lag" && id !== leader)
          state = withIsr(
            state,
            isr.filter((other) => other !== id),
          );
        if (action === "join" && leader !== NOBODY && !isr.includes(id) && statuses[id] !== "fenced") {
          logs.set(id, logs.get(leader) ?? 0);
          state = withIsr(state, [...isr, id]);
        }
        if (action === "minimum") minIsr = id;
        state = reconcile(state, policy(statuses, { minIsr }));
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
    expect(withEpochs(old, reconcile(markDataLost(old, 1), policy()))).toMatchObject({
      leader: 2,
      leaderEpoch: 1,
      partitionEpoch: 1,
    });
    expect(withEpochs(old, { ...old, isr: [1, 2, 3] })).toBe(old);
  });
});

describe("recovery", () => {
  const state = leaderless({ lastKnown: [1, 2], leaderEpoch: 6 });

  test("it does not start while a replica is eligible, or one that was last in sync is away", () => {
    expect(planUncleanRecovery({ ...state, eligible: [3] }, policy({ 3: "fenced" }))).toBeUndefined();
    expect(planUncleanRecovery(state, policy({ 2: "fenced" }))).toBeUndefined();
    expect(planUncleanRecovery(state, policy({ 3: "fenced" }))).toEqual({
      required: [1, 2],
      candidates: [1, 2],
    });
  });

  test("a later epoch beats a longer log", () => {
    expect(mostComplete(state, ends([1, 4, 900], [2, 5, 100]))).toBe(2);
  });

  test("an epoch that the partition never had is a flipped bit, and wins only if no trusted log is sound", () => {
    expect(mostComplete(state, ends([1, 1028, 90], [2, 4, 100]))).toBe(2);
    expect(mostComplete(state, ends([1, 1028, 90], [2, -1, -1], [3, 4, 10]))).toBe(1);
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
    expect(planUncleanRecovery(wiped, policy({ 3: "fenced" }))).toBeUndefined();
    expect(mostComplete(wiped, ends([1, -1, -1], [2, -1, -1], [3, 0, 5]))).toBe(3);
  });
});

describe("reassignment", () => {
  const moving = startReassignment(partition(), [4, 5, 3]);

  test("old replicas stay until every new one is in sync, and then the leader moves", () => {
    expect(reconcile(withIsr(moving, [1, 2, 3, 4]), policy())).toMatchObject({
      replicas: [4, 5, 3, 1, 2],
      leader: 1,
    });
    expect(reconcile(withIsr(moving, [1, 2, 3, 4, 5]), policy())).toMatchObject({
      replicas: [4, 5, 3],
      isr: [3, 4, 5],
      leader: 4,
      adding: [],
    });
  });

  test("a lower replication factor waits until those that stay can take writes", () => {
    const shrinking = startReassignment(partition({ isr: [1, 2] }), [3]);
    expect(reconcile(shrinking, policy()).replicas).toEqual([3, 1, 2]);
    expect(reconcile(withIsr(shrinking, [1, 2, 3]), policy())).toMatchObject({
      replicas: [3],
      leader: 3,
      minIsr: 1,
    });
  });

  test("cancelling returns to the first replicas, even after a change of target", () => {
    expect(cancelReassignment(startReassignment(moving, [6]), policy())?.replicas.toSorted()).toEqual([
      1, 2, 3,
    ]);
  });

  test("cancelling is refused when only new replicas hold the records", () => {
    expect(cancelReassignment({ ...moving, leader: 4, isr: [4, 5] }, policy())).toBeUndefined();
  });
});
