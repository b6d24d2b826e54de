export interface MetricDefinition<Type = "counter" | "gauge" | "histogram", Labels = readonly string[]> {
  readonly type: Type;
  readonly description: string;
  readonly labels: Labels;
  /** A histogram's upper bounds, rising. */
  readonly buckets: readonly number[];
}

export const SECONDS_BUCKETS = [
  0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30,
];

export function counter<const Labels extends readonly string[]>(
  description: string,
  ...labels: Labels
): MetricDefinition<"counter", Labels> {
  return { type: "counter", description, labels, buckets: [] };
}

export function gauge<const Labels extends readonly string[]>(
  description: string,
  ...labels: Labels
): MetricDefinition<"gauge", Labels> {
  return { type: "gauge", description, labels, buckets: [] };
}

export function histogram<const Labels extends readonly string[]>(
  description: string,
  buckets: readonly number[],
  ...labels: Labels
): MetricDefinition<"histogram", Labels> {
  return { type: "histogram", description, labels, buckets };
}
