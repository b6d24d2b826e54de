import { collectDefaultMetrics, type Metric, Registry } from "prom-client";
import type { Metrics } from "./registry.ts";

let processRegistry: Registry | undefined;

/** Prometheus's text format. Process metrics, event-loop delay among them, are gathered from the first call on. */
export function renderMetrics(metrics: Pick<Metrics, "definitions" | "samples">): Promise<string> {
  if (processRegistry === undefined) {
    processRegistry = new Registry();
    collectDefaultMetrics({ register: processRegistry });
  }
  const registry = Registry.merge([processRegistry]);
  for (const [name, { type, description }] of metrics.definitions) {
    const values = metrics.samples(name);
    if (values.length === 0) continue;
    // A registry asks no more of a metric than its name and its values.
    const metric = { name, get: () => ({ name, type, help: description, values }) };
    registry.registerMetric(metric as unknown as Metric);
  }
  return registry.metrics();
}
