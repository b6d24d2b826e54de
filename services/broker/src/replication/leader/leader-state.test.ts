import { describe, expect, it } from "vitest";
import { LeaderState } from "./leader-state.ts";

const LAG_MS = 1000;
const partition = (changes = {}) => ({
  index: 0,
  replicas: [1, 2, 3],
  adding: [],
  removing: [],
  leader: 1,
  leaderEpoch: 4,
  partitionEpoch: 10,
  isr: [1, 2, 3],
  eligible: [],
  lastKnown: [],
  missing: [],
  uncleanEpoch: 0,
  offline: [],
  coordinator: -1,
  minIsr: 2,
  ...changes,
});

/** Broker N's current epoch is N * 100. */
function lead(changes = {}, epochStartOffset = 0) {
  const state = new LeaderState(partition(changes), epochStartOffset, 0);
  return {
    state,
    report: (id, endOffset, leaderEnd, nowMs = 0, brokerEpoch = id * 100) =>
      state.onFollowerProgress({ brokerId: id, brokerEpoch }, endOffset, 0, leaderEnd, nowMs),
    checkIsr(highWatermark, nowMs = 0) {
      state.maybeShrinkOrExpandIsr(highWatermark, (id) => id * 100, LAG_MS, nowMs);
      return state.proposal?.isr.map(({ brokerId }) => brokerId);
    },
  };
}

describe("the high watermark", () => {
  it("waits for the slowest member of the ISR, and for one that has not reported in this epoch", () => {
    const { state, report } = lead();
    report(2, 10, 10);
    expect(state.maxHighWatermark(10, 0)).toBe(-1);
    report(3, 7, 10);
    expect(state.maxHighWatermark(10, 0)).toBe(7);
  });

  it("does not wait for a follower outside the ISR", () => {
    const { state, report } = lead({ isr: [1, 2] });
    report(2, 10, 10);
    report(3, 2, 10);
    expect(state.maxHighWatermark(10, 0)).toBe(10);
  });

  it("still waits for a member whose removal is only proposed", () => {
    const { state, report, checkIsr } = lead();
    report(2, 10, 10);
    report(3, 4, 10);
    expect(checkIsr(4, LAG_MS + 1)).toEqual([1, 2]);
    expect(state.maxHighWatermark(10, LAG_MS + 1)).toBe(4);
    state.update(partition({ isr: [1, 2], partitionEpoch: 11 }), LAG_MS + 2);
    expect(state.maxHighWatermark(10, LAG_MS + 2)).toBe(10);
  });

  it("already waits for a member whose joining is only proposed", () => {
    const { state, report, checkIsr } = lead({ isr: [1, 2] });
    report(2, 10, 10);
    report(3, 10, 10);
    expect(checkIsr(10)).toEqual([1, 2, 3]);
    report(2, 20, 20);
    expect(state.maxHighWatermark(20, 0)).toBe(10);
  });

  it("waits for a rejected new member until a new partition epoch rules out a late copy of the request", () => {
    const { state, report, checkIsr } = lead({ isr: [1, 2] });
    report(3, 10, 10);
    checkIsr(10);
    state.onProposalRejected(state.proposal, 0);
    report(2, 20, 20);
    expect(checkIsr(10)).toEqual([1, 2]);
    expect(state.maxHighWatermark(20, 0)).toBe(10);
    state.update(partition({ isr: [1, 2], partitionEpoch: 11 }), 0);
    expect(state.maxHighWatermark(20, 0)).toBe(20);
  });

  it("stands still below min.insync.replicas, even while a second member is proposed", () => {
    const { state, report, checkIsr } = lead({ isr: [1] });
    report(2, 10, 10);
    expect(checkIsr(5)).toEqual([1, 2]);
    expect(state.maxHighWatermark(10, 0)).toBe(-1);
  });

  it("waits briefly for a follower that is close, which a sole leader under load would always outrun", () => {
    const { state, report, checkIsr } = lead({ isr: [1], minIsr: 1 });
    report(2, 90, 100, 0);
    report(2, 100, 110, 5);
    expect(checkIsr(110, 5)).toBeUndefined();
    expect(state.maxHighWatermark(120, 6)).toBe(100);
    expect(state.maxHighWatermark(120, 500)).toBe(120);
    report(2, 110, 120, 10);
    expect(checkIsr(110, 10)).toEqual([1, 2]);
  });
});

describe("joining the ISR", () => {
  it("needs the high watermark", () => {
    const { report, checkIsr } = lead({ isr: [1, 2] });
    report(3, 9, 20);
    expect(checkIsr(10)).toBeUndefined();
    report(3, 10, 20);
    expect(checkIsr(10)).toEqual([1, 2, 3]);
  });

  it("needs the epoch's first offset, since a new leader's watermark may trail what was committed", () => {
    const { report, checkIsr } = lead({ isr: [1, 2] }, 15);
    report(3, 10, 20);
    expect(checkIsr(10)).toBeUndefined();
    report(3, 15, 20);
    expect(checkIsr(10)).toEqual([1, 2, 3]);
  });

  it("is only for the broker epoch that fetched, which the proposal names", () => {
    const { state, report, checkIsr } = lead({ isr: [1, 2] });
    report(3, 10, 10, 0, 299);
    expect(checkIsr(10)).toBeUndefined();
    report(3, 10, 10, 0, 300);
    checkIsr(10);
    expect(state.proposal.isr).toContainEqual({ brokerId: 3, brokerEpoch: 300 });
  });

  it("is not for a follower that has just left, on the strength of the watermark that it held back", () => {
    const { state, report, checkIsr } = lead();
    report(2, 10, 10);
    report(3, 4, 10);
    state.update(partition({ isr: [1, 2], partitionEpoch: 11 }), 0);
    expect(checkIsr(4)).toBeUndefined();
  });

  it("is not for a follower whose stream has ended", () => {
    const { state, report, checkIsr } = lead({ isr: [1, 2] });
    report(3, 10, 10);
    state.onFollowerDisconnected(3, 0);
    expect(checkIsr(10)).toBeUndefined();
  });
});

describe("leaving the ISR", () => {
  it("does not happen to the followers of an idle partition, which needs no more checks", () => {
    const { state, report, checkIsr } = lead();
    report(2, 10, 10);
    report(3, 10, 10);
    expect(checkIsr(10, 100 * LAG_MS)).toBeUndefined();
    expect(state.isIdle).toBe(true);
  });

  it("does not happen to a follower that keeps pace under steady load without ever reaching the log end", () => {
    const { state, report, checkIsr } = lead({ replicas: [1, 2], isr: [1, 2] });
    report(2, 0, 0);
    for (let step = 1; step <= 50; step++) {
      state.onAppend(step, step * 100);
      report(2, step - 1, step, step * 100);
      expect(checkIsr(step - 1, step * 100)).toBeUndefined();
    }
  });

  it("is timed from the append that a follower missed", () => {
    const { state, report, checkIsr } = lead();
    report(2, 0, 0);
    report(3, 0, 0);
    state.onAppend(1, 5000);
    report(2, 1, 1, 5001);
    expect(checkIsr(0, 5000 + LAG_MS)).toBeUndefined();
    expect(checkIsr(0, 5001 + LAG_MS)).toEqual([1, 2]);
  });

  it("happens to a caught-up follower whose stream stays down", () => {
    const { state, report, checkIsr } = lead();
    report(2, 0, 0);
    report(3, 0, 0);
    state.onFollowerDisconnected(2, 5000);
    expect(checkIsr(0, 5001 + LAG_MS)).toEqual([1, 3]);
  });
});
