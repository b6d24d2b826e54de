import { invariant } from "../invariant.ts";
import type { MetricDefinition } from "./catalogue/definition.ts";
import { METRICS } from "./catalogue/index.ts";
import { Counter, Histogram, MetricFamily } from "./series.ts";

type Catalogue = Readonly<Record<string, MetricDefinition>>;
type NameOf<All extends Catalogue, Type> = {
  [Name in keyof All & string]: All[Name]["type"] extends Type ? Name : never;
}[keyof All & string];
type Strings<Labels extends readonly string[]> = { [Index in keyof Labels]: string };
type Report<Labels extends readonly string[]> = (value: number, ...labels: Strings<Labels>) => void;
type Collect = (report: (value: number, ...labels: readonly string[]) => void) => void;

export interface Sample {
  /** The metric's name, with _bucket, _sum or _count after it for a histogram. */
  readonly metricName: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly value: number;
}

/** One service's metrics. On a hot path, keep the counter or histogram rather than look it up each time. */
export class MetricRegistry<All extends Catalogue> {
  readonly definitions: ReadonlyMap<string, MetricDefinition>;
  readonly #counters = new Map<string, MetricFamily<Counter>>();
  readonly #histograms = new Map<string, MetricFamily<Histogram>>();
  readonly #gauges = new Set<{ name: string; collect: Collect }>();

  constructor(catalogue: All) {
    this.definitions = new Map(Object.entries(catalogue));
  }

  counter<Name extends NameOf<All, "counter">>(name: Name, ...labels: Strings<All[Name]["labels"]>): Counter {
    let family = this.#counters.get(name);
    if (family === undefined) {
      family = new MetricFamily(() => new Counter());
      this.#counters.set(name, family);
    }
    return family.get(labels);
  }

  histogram<Name extends NameOf<All, "histogram">>(
    name: Name,
    ...labels: Strings<All[Name]["labels"]>
  ): Histogram {
    let family = this.#histograms.get(name);
    if (family === undefined) {
      const { buckets } = this.#definition(name);
      family = new MetricFamily(() => new Histogram(buckets));
      this.#histograms.set(name, family);
    }
    return family.get(labels);
  }

  /** `collect` runs on each scrape, and reports with equal labels add up. Returns a function that removes it. */
  gauge<Name extends NameOf<All, "gauge">>(
    name: Name,
    collect: (report: Report<All[Name]["labels"]>) => void,
  ): () => void {
    const gauge = { name, collect: collect as Collect };
    this.#gauges.add(gauge);
    return () => void this.#gauges.delete(gauge);
  }

  /** Drops every counter and histogram with this label value, as when a topic is deleted. */
  removeSeries(label: string, value: string): void {
    for (const [name, family] of [...this.#counters, ...this.#histograms]) {
      const index = this.#definition(name).labels.indexOf(label);
      if (index >= 0) family.removeSeries(index, value);
    }
  }

  samples(name: string): Sample[] {
    const definition = this.#definition(name);
    const named = (values: readonly string[]): Record<string, string> =>
      Object.fromEntries(definition.labels.map((label, index) => [label, values[index] ?? ""]));
    if (definition.type === "histogram") {
      const members = this.#histograms.get(name)?.members() ?? [];
      return members.flatMap(({ labels, series }) => histogramSamples(name, named(labels), series));
    }
    const family = definition.type === "counter" ? this.#counters.get(name) : this.#collect(name);
    const members = family?.members() ?? [];
    return members.map(({ labels, series }) => ({
      metricName: name,
      labels: named(labels),
      value: series.value,
    }));
  }

  #collect(name: string): MetricFamily<Counter> {
    const family = new MetricFamily(() => new Counter());
    for (const gauge of this.#gauges) {
      if (gauge.name === name) gauge.collect((value, ...labels) => family.get(labels).add(value));
    }
    return family;
  }

  #definition(name: string): MetricDefinition {
    const definition = this.definitions.get(name);
    invariant(definition, `the metric ${name} is in the catalogue`);
    return definition;
  }
}

function histogramSamples(name: string, labels: Record<string, string>, histogram: Histogram): Sample[] {
  let count = 0;
  const buckets = [...histogram.counts].map((inBucket, index) => {
    count += inBucket;
    const le = String(histogram.bounds[index] ?? "+Inf");
    return { metricName: `${name}_bucket`, labels: { ...labels, le }, value: count };
  });
  return [
    ...buckets,
    { metricName: `${name}_sum`, labels, value: histogram.sum },
    { metricName: `${name}_count`, labels, value: count },
  ];
}

export type Metrics = MetricRegistry<typeof METRICS>;

export function createMetrics(): Metrics {
  return new MetricRegistry(METRICS);
}
