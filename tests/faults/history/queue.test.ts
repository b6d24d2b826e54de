import { expect, test } from "vitest";
import { queueViolations } from "../../harness/queue-history.ts";
import { QueueEvents } from "./queue.ts";

// A delivery is: record, worker, received, answered, time of day, answer and outcome.
const SOUND = [
  "stored 0 k 0",
  "stored 1 k 500",
  "stored 2 j 0",
  "delivered 0 a 10 20 100 release confirmed",
  "delivered 0 b 30 40 100 accept confirmed",
  "delivered 1 a 50 60 500 accept unknown",
  "delivered 2 c 10 20 100 reject confirmed",
  "dead 2",
];

function kindsIn(lines) {
  const events = new QueueEvents(1);
  for (const line of lines) events.add(line.split(" "));
  return queueViolations(events).map((problem) => problem.split(":")[0]);
}

test.each([
  ["nothing else", [], []],
  ["a late delivery whose answer is refused", ["delivered 0 c 70 80 100 accept refused"], []],
  ["a record that nobody got", ["stored 3 k 0"], ["lost job"]],
  ["an accept that was refused", ["stored 3 i 0", "delivered 3 a 70 80 100 accept refused"], ["lost job"]],
  ["a reject with no letter", ["stored 3 i 0", "delivered 3 a 70 80 100 reject confirmed"], ["lost job"]],
  ["a delivery of what is not stored", ["delivered 3 a 70 80 100 accept unknown"], ["unstored job"]],
  ["an answer after a reject", ["delivered 2 a 70 80 100 release confirmed"], ["undone"]],
  ["a letter for an accepted record", ["dead 0"], ["undone"]],
  ["two holders", ["delivered 0 c 15 25 100 release confirmed"], ["held twice"]],
  ["a key's next record too soon", ["delivered 1 c 35 36 500 release unknown"], ["out of order"]],
  ["a delay cut short", ["delivered 1 c 45 46 499 release unknown"], ["early"]],
])("a queue's history with %s", (_, added, kinds) => {
  expect(kindsIn([...SOUND, ...added])).toEqual(kinds);
});
