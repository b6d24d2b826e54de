import type { Metric } from "./row.ts";

const STEADY_WITHIN = 0.1;

export interface Summary {
  readonly median: number;
  readonly min: number;
  readonly max: number;
  /** In the order of the runs. */
  readonly samples: readonly number[];
}

export function summarize(samples: readonly number[]): Summary {
  if (samples.length === 0 || !samples.every(Number.isFinite))
    throw new RangeError(`Not measurements: [${samples}]`);
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = sorted.slice(Math.ceil(sorted.length / 2) - 1, Math.floor(sorted.length / 2) + 1);
  return {
    median: sum(middle) / middle.length,
    min: Math.min(...samples),
    max: Math.max(...samples),
    samples,
  };
}

export function median(samples: readonly number[]): number {
  return summarize(samples).median;
}

/** One metric's figure from each run. A missing one is NaN, which `summarize` refuses. */
export function column(samples: readonly Record<string, number>[], key: string): number[] {
  return samples.map((sample) => sample[key] ?? Number.NaN);
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Whether the last run is no longer clearly better than the best one before it. */
export function isSteady(samples: readonly number[], better: Metric["better"]): boolean {
  const [last, ...earlier] = samples.toReversed();
  if (last === undefined || earlier.length === 0) return false;
  const gain = better === "higher" ? last / Math.max(...earlier) : Math.min(...earlier) / last;
  return !(gain > 1 + STEADY_WITHIN);
}

/** Undefined where there is no target, or only one that needs a figure of Kafka's that is missing. */
export function meetsTarget(
  { better, target }: Metric,
  millrace: number,
  kafka: number | undefined,
): boolean | undefined {
  if (target === undefined) return undefined;
  const reaches = (value: number, bound: number | undefined): boolean =>
    bound === undefined || (better === "higher" ? value >= bound : value <= bound);
  const isValueMet = reaches(millrace, target.value);
  if (kafka === undefined && target.ratio !== undefined) return isValueMet ? undefined : false;
  return reaches(millrace / (kafka ?? Number.NaN), target.ratio) && isValueMet;
}
