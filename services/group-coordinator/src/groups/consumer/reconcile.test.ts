import { expect, test } from "vitest";
import { atEpoch, MemberState, UNASSIGNED, withoutEpochs } from "./current-assignment.ts";
import { reconcile } from "./reconcile.ts";

const assignment = (topics) => new Map(Object.entries(topics));
const current = { ...UNASSIGNED, memberEpoch: 2, assigned: atEpoch(assignment({ a: [0, 1], b: [0, 1] }), 2) };
const step = (target, owned = null) =>
  reconcile({
    current,
    owned,
    target: assignment(target),
    targetEpoch: 3,
    isOwnedByOther: (_, p) => p === 9,
  });

test("a step copies the partitions of only those topics that it changes", () => {
  const revoking = step({ a: [0, 1], b: [1] });
  expect(withoutEpochs(revoking.assigned)).toEqual(assignment({ a: [0, 1], b: [1] }));
  expect(withoutEpochs(revoking.pendingRevocation)).toEqual(assignment({ b: [0] }));
  expect(revoking.assigned.get("a")).toBe(current.assigned.get("a"));

  const gaining = step({ a: [0, 1, 9], b: [0, 1, 2] });
  expect(gaining).toMatchObject({ memberEpoch: 3, state: MemberState.UNRELEASED_PARTITIONS });
  expect(Object.fromEntries(gaining.assigned.get("b"))).toEqual({ 0: 2, 1: 2, 2: 3 });
  expect(gaining.assigned.get("a")).toBe(current.assigned.get("a"));
  expect(withoutEpochs(current.assigned)).toEqual(assignment({ a: [0, 1], b: [0, 1] }));
});
