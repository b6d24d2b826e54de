import { expect, test } from "vitest";
import { violations } from "./check.ts";
import { History } from "./events.ts";

/** Record 1 was acknowledged with no offset. Transaction 1 aborted, and the outcome of transaction 3 was never learnt. */
const SOUND = `
acked plain 0 0 0 10
acked plain 1 -1 1 10
acked plain 0 1 2 20
read plain 0 0 0 10
read plain 1 0 1 10
read plain 0 0 0 10
read plain 0 1 2 20
offset 0 1 2
owned 0 1 3 changing classic
owned 0 2 9 classic classic
owned 0 1 4 changing classic
owned 0 5 6 changing consumer
committing 0
committed 0
committing 2
committed 2
committing 3
read atomic 0 0 0 10
read atomic 1 0 0 10
read atomic 0 4 2 20
read atomic 1 4 2 20
stored plain 0 0 0 10
stored plain 0 1 2 20
stored plain 1 0 1 10
stored atomic 0 0 0 10
stored atomic 0 4 2 20
stored atomic 1 0 0 10
stored atomic 1 4 2 20
position 2 2 4
committing 1000000000
committed 1000000000
read atomic 0 9 1000000000 20
read atomic 1 9 1000000000 20
stored atomic 0 9 1000000000 20
stored atomic 1 9 1000000000 20
position 1 1000000000 0
`;

function historyOf(lines) {
  const history = new History(2);
  history.add(lines);
  return history;
}

const without = (pattern) => SOUND.replace(new RegExp(`^${pattern}.*$`, "gm"), "");
const plus = (...lines) => SOUND + lines.join("\n");

test("a sound history passes, whichever way an unanswered commit went", () => {
  expect(violations(historyOf(SOUND))).toEqual([]);
  const went = ["read", "stored"].flatMap((kind) => [`${kind} atomic 0 6 3 30`, `${kind} atomic 1 6 3 30`]);
  expect(violations(historyOf(plus(...went, "position 2 3 4")))).toEqual([]);
});

test.each([
  ["an acknowledged record that is gone", without("(stored|read) plain 0 1"), /^lost: plain-0@1/],
  [
    "an acknowledged record that another replaced",
    plus("acked plain 0 1 4 30"),
    /^lost: plain-0@1 was record 4/,
  ],
  [
    "a missing record that was acknowledged with no offset",
    plus("acked plain 0 -1 4 30"),
    /^lost: .* record 4/,
  ],
  ["a record stored twice", plus("stored plain 0 2 2 20"), /^duplicated: record 2/],
  ["records out of order", plus("stored plain 0 2 1 20"), /^reordered: record 1/],
  ["a record with other bytes", plus("stored plain 0 2 garbled 20"), /^garbled: plain-0@2/],
  ["a record that nobody was told of", plus("stored plain 0 2 4 20"), /^unacknowledged: record 4/],
  ["a read that was taken back", plus("read plain 0 2 4 30"), /^taken back: plain-0@2/],
  ["a record that the group skipped", without("read plain 1 0"), /^skipped: .* plain-1@0/],
  ["a committed offset that went back", plus("offset 0 2 1"), /^rewound/],
  [
    "a commit by an owner that had been replaced",
    plus("owned 0 1 7 changing classic"),
    /^two owners: plain-0 in group changing/,
  ],
  ["a run with no consumer group", without("owned 0 5"), /^empty: no member of the consumer protocol/],
  ["a read of an aborted transaction", plus("read atomic 0 2 1 15"), /^aborted read: transaction 1/],
  ["a committed transaction that is gone", without("(stored|read) atomic . 0 0"), /^lost: transaction 0/],
  ["half of a committed transaction", without("(stored|read) atomic 1 0"), /^partial: transaction 0/],
  ["half of an unanswered transaction", plus("stored atomic 0 6 3 30"), /^partial: transaction 3/],
  [
    "an offset committed without its transaction",
    plus("position 2 3 4"),
    /^partial: the last transaction is 2/,
  ],
  ["a client that fell back to version 1", plus("position 2 2 0"), /^version: 2 commits/],
  [
    "an error that retries did not hide",
    plus("refused record 4: OutOfOrderSequenceException"),
    /^refused: record 4/,
  ],
  ["a run in which nothing happened", "", /^empty/],
])("the checker finds %s", (_, lines, expected) => {
  expect(violations(historyOf(lines))).toContainEqual(expect.stringMatching(expected));
});

test("progress counts only records written after the given time", () => {
  expect(historyOf(SOUND).stalledSince(10)).toEqual([]);
  expect(historyOf(SOUND).stalledSince(11)).toEqual(["acked plain-1", "read plain-1"]);
});
