import { NOBODY } from "@millrace/metadata";
import { expect, it } from "vitest";
import { watchCatchUp } from "./catch-up.ts";

function brokerOneWith(...changes) {
  const partitions = changes.map((change) => ({
    leader: 2,
    replicas: [1, 2, 3],
    adding: [],
    isr: [2, 3],
    ...change,
  }));
  const image = { topics: new Map([["orders", { partitions }]]) };
  return { partitions, notCaughtUp: watchCatchUp({ image }, 1) };
}

it("a restarted broker has caught up only when it is back in every ISR", () => {
  const { partitions, notCaughtUp } = brokerOneWith({}, {});
  expect(notCaughtUp()).toBe("replicas that are not back in sync: 2");
  partitions[0].isr = [1, 2, 3];
  expect(notCaughtUp()).toBe("replicas that are not back in sync: 1");
  partitions[1].isr = [1, 2, 3];
  expect(notCaughtUp()).toBeUndefined();
});

it("a cold start does not wait for partitions that have no leader", () => {
  expect(brokerOneWith({ leader: NOBODY, isr: [] }).notCaughtUp()).toBeUndefined();
});

it("it does not wait for replicas that are moving in, or for those of other brokers", () => {
  expect(brokerOneWith({ adding: [1] }, { replicas: [2, 3, 4] }).notCaughtUp()).toBeUndefined();
});

it("a broker that falls behind later stays ready", () => {
  const { partitions, notCaughtUp } = brokerOneWith({ isr: [1, 2, 3] });
  expect(notCaughtUp()).toBeUndefined();
  partitions[0].isr = [2, 3];
  expect(notCaughtUp()).toBeUndefined();
});
