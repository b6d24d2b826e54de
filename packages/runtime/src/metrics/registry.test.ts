import { expect, test } from "vitest";
import { counter, gauge, histogram } from "./catalogue/definition.ts";
import { renderMetrics } from "./exposition.ts";
import { MetricRegistry } from "./registry.ts";
import { MAX_SERIES } from "./series.ts";

const create = () =>
  new MetricRegistry({
    bytes_total: counter("Bytes.", "topic"),
    size: gauge("Size.", "topic"),
    seconds: histogram("Latency.", [1, 2], "api"),
  });

test("a scrape shows counters, gauges, histograms and the process in Prometheus's format", async () => {
  const metrics = create();
  metrics.counter("bytes_total", 'a"\n').add(3);
  metrics.gauge("size", (report) => [report(1, "a"), report(2, "a")]);
  for (const value of [1, 1.5, 9]) metrics.histogram("seconds", "Fetch").observe(value);

  const text = await renderMetrics(metrics);
  expect(text.split("\n")).toEqual(
    expect.arrayContaining([
      "# TYPE bytes_total counter",
      'bytes_total{topic="a\\"\\n"} 3',
      'size{topic="a"} 3',
      "# TYPE seconds histogram",
      'seconds_bucket{api="Fetch",le="1"} 1',
      'seconds_bucket{api="Fetch",le="2"} 2',
      'seconds_bucket{api="Fetch",le="+Inf"} 3',
      'seconds_sum{api="Fetch"} 11.5',
      'seconds_count{api="Fetch"} 3',
    ]),
  );
  expect(text).toMatch(/^nodejs_eventloop_lag_p99_seconds /m);
  expect(await renderMetrics(create())).not.toMatch(/^bytes_total/m);
});

test("series past the limit are summed into one, and removing one makes room", () => {
  const metrics = create();
  for (let n = 0; n < MAX_SERIES + 50; n++) metrics.counter("bytes_total", `t${n}`).add();
  expect(metrics.samples("bytes_total")).toHaveLength(MAX_SERIES + 1);
  expect(metrics.samples("bytes_total").at(-1)).toMatchObject({ labels: { topic: "(other)" }, value: 50 });

  metrics.removeSeries("topic", "t0");
  metrics.removeSeries("topic", "t1");
  metrics.counter("bytes_total", "new").add();
  expect(metrics.samples("bytes_total").at(-1)).toMatchObject({ labels: { topic: "new" }, value: 1 });
});

test("a gauge that is stopped reports no more", () => {
  const metrics = create();
  metrics.gauge("size", (report) => report(1, "a"))();
  expect(metrics.samples("size")).toEqual([]);
});
