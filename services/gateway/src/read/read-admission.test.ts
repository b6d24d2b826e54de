import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { MemoryBudget } from "../limits/memory-budget.ts";
import { ReadAdmission } from "./read-admission.ts";

const MIB = 1024 * 1024;

function setUp() {
  const { clock } = testHost({ seed: 1 });
  const memory = new MemoryBudget(384 * MIB);
  return { clock, admission: new ReadAdmission(clock, memory, 1 / 2), held: memory.open("alice", () => {}) };
}

test("past half of the memory, readers ask for less, and go on in turn as it comes free", async () => {
  const { clock, admission, held } = setUp();
  expect([admission.admit(() => {}), admission.fetchBytes]).toEqual([true, 2 * MIB]);
  held.add(192 * MIB);
  const served: string[] = [];
  for (const name of ["first", "second"])
    admission.admit(() => {
      served.push(name);
      held.add(MIB);
    });
  await clock.advance(20);
  expect([served, admission.fetchBytes]).toEqual([[], 32 * 1024]);
  held.release(MIB);
  await clock.advance(20);
  expect(served).toEqual(["first"]);
});

test("memory that stalled readers hold stops the others only for a moment", async () => {
  const { clock, admission, held } = setUp();
  held.add(300 * MIB);
  let isServed = false;
  admission.admit(() => (isServed = true));
  await clock.advance(120);
  expect([isServed, admission.admit(() => {})]).toEqual([true, true]);
});
