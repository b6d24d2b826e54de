export class Counter {
  value = 0;

  add(amount = 1): void {
    this.value += amount;
  }
}

export class Histogram {
  sum = 0;
  readonly bounds: readonly number[];
  /** Not cumulative. The last one counts what is above every bound. */
  readonly counts: Float64Array;

  constructor(bounds: readonly number[]) {
    this.bounds = bounds;
    this.counts = new Float64Array(bounds.length + 1);
  }

  observe(value: number): void {
    let bucket = 0;
    while (value > (this.bounds[bucket] ?? Number.POSITIVE_INFINITY)) bucket++;
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1;
    this.sum += value;
  }
}

/** Clients choose topic and group names, so a metric's series past this many are summed into one. */
export const MAX_SERIES = 2000;
export const OVERFLOW_LABEL = "(other)";

/** The series of one metric, by label values. */
export class MetricFamily<Series> {
  readonly #members = new Map<string, { labels: readonly string[]; series: Series }>();
  readonly #create: () => Series;

  constructor(create: () => Series) {
    this.#create = create;
  }

  get(labels: readonly string[]): Series {
    const known = this.#members.get(keyOf(labels));
    if (known !== undefined) return known.series;
    const boundedLabels = this.#members.size < MAX_SERIES ? labels : labels.map(() => OVERFLOW_LABEL);
    const member = this.#members.get(keyOf(boundedLabels)) ?? {
      labels: boundedLabels,
      series: this.#create(),
    };
    this.#members.set(keyOf(boundedLabels), member);
    return member.series;
  }

  removeSeries(labelIndex: number, value: string): void {
    for (const [key, { labels }] of this.#members)
      if (labels[labelIndex] === value) this.#members.delete(key);
  }

  members(): { labels: readonly string[]; series: Series }[] {
    return [...this.#members.values()];
  }
}

function keyOf(labels: readonly string[]): string {
  return labels.length <= 1 ? (labels[0] ?? "") : JSON.stringify(labels);
}
