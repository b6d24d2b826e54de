import { expect, test } from "vitest";
import { isSteady, meetsTarget, summarize } from "./statistics.ts";

test("a summary has the median and the extremes, and refuses a run that measured nothing", () => {
  expect(summarize([100, 9, 20])).toMatchObject({ median: 20, min: 9, max: 100 });
  expect(summarize([4, 1, 2, 100]).median).toBe(3);
  expect(() => summarize([1, Number.NaN])).toThrow("Not measurements");
});

test("warm-up goes on while runs still improve", () => {
  expect(isSteady([100], "higher")).toBe(false);
  expect(isSteady([100, 150], "higher")).toBe(false);
  expect(isSteady([100, 150, 155], "higher")).toBe(true);
  expect(isSteady([10, 5], "lower")).toBe(false);
});

test("a target is met only if both its ratio and its value are", () => {
  const failover = { better: "lower", target: { ratio: 0.2, value: 1 } };
  expect(meetsTarget(failover, 0.5, 9)).toBe(true);
  expect(meetsTarget(failover, 1.5, 9)).toBe(false);
  expect(meetsTarget(failover, 0.5, 2)).toBe(false);
  expect(meetsTarget({ better: "higher", target: { ratio: 1.2 } }, 110, 100)).toBe(false);
  expect(meetsTarget({ better: "higher" }, 110, 100)).toBeUndefined();
});

test("with no figure of Kafka's, a target with a ratio can be missed but never met", () => {
  const failover = { better: "lower", target: { ratio: 0.2, value: 1 } };
  expect(meetsTarget(failover, 0.5, undefined)).toBeUndefined();
  expect(meetsTarget(failover, 1.5, undefined)).toBe(false);
  expect(meetsTarget({ better: "lower", target: { value: 1 } }, 0.5, undefined)).toBe(true);
});
