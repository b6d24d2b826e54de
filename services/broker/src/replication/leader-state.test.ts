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

/** Broker N's live incarnation is N * 100. */
function lead(changes = {}, epochStartOffset = 0) {
  const state = new LeaderState(partition(changes), epochStartOffset, 0);
  return {
    state,
    report: (id, endOffset, leaderEnd, nowMs = 0, brokerEpoch = id * 100) =>
      state.reported({ brokerId: id, brokerEpoch }, endOffset, 0, leaderEnd, nowMs),
    review(highWatermark, nowMs = 0) {
      state.review(highWatermark, (id) => id * 100, LAG_MS, nowMs);
      return state.proposal?.isr.map(({ brokerId }) => brokerId);
    },
  };
}

describe("the high watermark", () => {
  it("waits for the slowest member of the ISR, and for one that has not reported in this epoch", () => {
    const { state, report } = lead();
    report(2, 10, 10);
    expect(state.commitLimit(10, 0)).toBe(-1);
    report(3, 7, 10);
    expect(state.commitLimit(10, 0)).toBe(7);
  });

  it("does not wait for a follower outside the ISR", () => {
    const { state, report } = lead({ isr: [1, 2] });
    report(2, 10, 10);
    report(3, 2, 10);
    expect(state.commitLimit(10, 0)).toBe(10);
  });

  it("still waits for a member whose removal is only proposed", () => {
    const { state, report, review } = lead();
    report(2, 10, 10);
    report(3, 4, 10);
    expect(review(4, LAG_MS + 1)).toEqual([1, 2]);
    expect(state.commitLimit(10, LAG_MS + 1)).toBe(4);
    state.update(partition({ isr: [1, 2], partitionEpoch: 11 }), LAG_MS + 2);
    expect(state.commitLimit(10, LAG_MS + 2)).toBe(10);
  });

  it("already waits for a member whose joining is only proposed", () => {
    const { state, report, review } = lead({ isr: [1, 2] });
    report(2, 10, 10);
    report(3, 10, 10);
    expect(review(10)).toEqual([1, 2, 3]);
    report(2, 20, 20);
    expect(state.commitLimit(20, 0)).toBe(10);
  });

  it("waits for a refused joiner until a new partition epoch rules out a late copy of the request", () => {
    const { state, report, review } = lead({ isr: [1, 2] });
    report(3, 10, 10);
    review(10);
    state.refused(state.proposal, 0);
    report(2, 20, 20);
    expect(review(10)).toEqual([1, 2]);
    expect(state.commitLimit(20, 0)).toBe(10);
    state.update(partition({ isr: [1, 2], partitionEpoch: 11 }), 0);
    expect(state.commitLimit(20, 0)).toBe(20);
  });

  it("stands still below min.insync.replicas, even while a second member is proposed", () => {
    const { state, report, review } = lead({ isr: [1] });
    report(2, 10, 10);
    expect(review(5)).toEqual([1, 2]);
    expect(state.commitLimit(10, 0)).toBe(-1);
  });

  it("waits briefly for a follower that is close, which a sole leader under load would always outrun", () => {
    const { state, report, review } = lead({ isr: [1], minIsr: 1 });
    report(2, 90, 100, 0);
    report(2, 100, 110, 5);
    expect(review(110, 5)).toBeUndefined();
    expect(state.commitLimit(120, 6)).toBe(100);
    expect(state.commitLimit(120, 500)).toBe(120);
    report(2, 110, 120, 10);
    expect(review(110, 10)).toEqual([1, 2]);
  });
});

describe("joining the ISR", () => {
  it("needs the high watermark", () => {
    const { report, review } = lead({ isr: [1, 2] });
    report(3, 9, 20);
    expect(review(10)).toBeUndefined();
    report(3, 10, 20);
    expect(review(10)).toEqual([1, 2, 3]);
  });

  it("needs the epoch's first offset, since a new leader's watermark may trail what was committed", () => {
    const { report, review } = lead({ isr: [1, 2] }, 15);
    report(3, 10, 20);
    expect(review(10)).toBeUndefined();
    report(3, 15, 20);
    expect(review(10)).toEqual([1, 2, 3]);
  });

  it("is only for the incarnation that fetched, which the proposal names", () => {
    const { state, report, review } = lead({ isr: [1, 2] });
    report(3, 10, 10, 0, 299);
    expect(review(10)).toBeUndefined();
    report(3, 10, 10, 0, 300);
    review(10);
    expect(state.proposal.isr).toContainEqual({ brokerId: 3, brokerEpoch: 300 });
  });

  it("is not for a follower that has just left, on the strength of the watermark that it held back", () => {
    const { state, report, review } = lead();
    report(2, 10, 10);
    report(3, 4, 10);
    state.update(partition({ isr: [1, 2], partitionEpoch: 11 }), 0);
    expect(review(4)).toBeUndefined();
  });

  it("is not for a follower whose stream has ended", () => {
    const { state, report, review } = lead({ isr: [1, 2] });
    report(3, 10, 10);
    state.disconnected(3, 0);
    expect(review(10)).toBeUndefined();
  });
});

describe("leaving the ISR", () => {
  it("does not befall the followers of an idle partition, which needs no more reviews", () => {
    const { state, report, review } = lead();
    report(2, 10, 10);
    report(3, 10, 10);
    expect(review(10, 100 * LAG_MS)).toBeUndefined();
    expect(state.isSettled).toBe(true);
  });

  it("does not befall a follower that keeps pace under steady load without ever being level", () => {
    const { state, report, review } = lead({ replicas: [1, 2], isr: [1, 2] });
    report(2, 0, 0);
    for (let step = 1; step <= 50; step++) {
      state.appended(step, step * 100);
      report(2, step - 1, step, step * 100);
      expect(review(step - 1, step * 100)).toBeUndefined();
    }
  });

  it("is timed from the append that a follower missed", () => {
    const { state, report, review } = lead();
    report(2, 0, 0);
    report(3, 0, 0);
    state.appended(1, 5000);
    report(2, 1, 1, 5001);
    expect(review(0, 5000 + LAG_MS)).toBeUndefined();
    expect(review(0, 5001 + LAG_MS)).toEqual([1, 2]);
  });

  it("befalls a level follower whose stream stays down", () => {
    const { state, report, review } = lead();
    report(2, 0, 0);
    report(3, 0, 0);
    state.disconnected(2, 5000);
    expect(review(0, 5001 + LAG_MS)).toEqual([1, 3]);
  });
});
