import { expect, test } from "vitest";
import { MemoryBudget } from "./memory-budget.ts";

function setUp() {
  const budget = new MemoryBudget(1000);
  const evicted: string[] = [];
  const hold = (principal: string, name: string, bytes: number) => {
    const allocation = budget.open(principal, () => evicted.push(name));
    allocation.add(bytes);
    return allocation;
  };
  return { budget, evicted, hold };
}

test("past the limit, the user who holds most loses its longest stalled call of any size worth ending", () => {
  const { budget, evicted, hold } = setUp();
  hold("bob", "bob's", 200);
  hold("alice", "idle", 1);
  const moving = hold("alice", "moving", 350);
  hold("alice", "stalled", 350);
  moving.release(10);
  expect(evicted).toEqual([]);
  hold("bob", "bob's next", 200);
  expect([evicted, budget.usedBytes]).toEqual([["stalled"], 741]);
});

test("a call that is too large by itself ends alone, and counts nothing afterwards", () => {
  const { budget, evicted, hold } = setUp();
  hold("alice", "small", 100);
  const huge = hold("alice", "huge", 5000);
  huge.add(5000);
  huge.release(5000);
  expect([evicted, budget.usedBytes]).toEqual([["huge"], 100]);
});
