import { expect, test } from "vitest";
import { summarize } from "../method/statistics.ts";
import { chartOf } from "./chart.ts";
import { headlinesOf, latestRows, markdownOf, replaceFigures } from "./table.ts";

const row = (name, ms) => ({
  name,
  title: `Work & ${name}`,
  figures: [
    {
      label: "p99",
      unit: "ms",
      better: "lower",
      target: { ratio: 1 },
      millrace: summarize([ms]),
      kafka: summarize([4]),
      ratio: ms / 4,
      isMet: ms <= 4,
    },
  ],
});
const run = (scale, ...rows) => ({
  machine: {},
  flags: [],
  effort: { scale },
  limitMibPerSecond: summarize([1]),
  rows,
});

test("a later run replaces a row in place, and the table owns up to misses, failures and short runs", () => {
  const failed = { name: "c", title: "C", figures: [], failure: "it hung" };
  const rows = latestRows([run(1, row("a", 1), row("b", 2), failed), run(0.5, row("a", 8))]);
  expect(markdownOf(rows).split("\n").slice(-3)).toEqual([
    "| Work & a (`a`, one run, 0.5 of the usual work) | p99, ms | 8.00 | 4.00 | 2.00x | at most 1.00x | MISSED |",
    "| Work & b (`b`, one run) | p99, ms | 2.00 | 4.00 | 0.50x | at most 1.00x | met |",
    "| C (`c`) |  |  |  |  |  | FAILED |",
  ]);
});

test("the performance page gets the chart and the headline figures alone", () => {
  const rows = latestRows([run(1, row("a", 1), row("latency-loaded", 2))]);
  expect(headlinesOf(rows, "chart.svg").split("\n")).toEqual([
    "![Millrace against Kafka](chart.svg)",
    "",
    "| Work | Figure | Millrace | Kafka | Ratio |",
    "| --- | --- | --- | --- | --- |",
    "| Work & latency-loaded | p99, ms | 2.00 | 4.00 | 0.50x |",
  ]);
});

test("the chart shows half of Kafka's time as twice as good", () => {
  expect(chartOf([row("a", 2)])).toMatch(/Work &amp; a: p99<.*>2\.00x</);
});

test("only the text between the markers is replaced", () => {
  const page = (figures) => `top\n<!-- figures -->\n${figures}\n<!-- end of figures -->\nbottom`;
  expect(replaceFigures(page("old"), "new $1")).toBe(page("new $1"));
  expect(() => replaceFigures("top", "new")).toThrow("markers");
});
