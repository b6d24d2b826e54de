import type { SystemName } from "../systems/system.ts";
import type { Context, Metric, Row, Trial } from "./row.ts";
import { isSteady, meetsTarget, type Summary, summarize } from "./statistics.ts";

export interface Effort {
  readonly maxWarmUps: number;
  readonly runs: Readonly<Record<Row["kind"], number>>;
  /** The share of each row's full amount of work. */
  readonly scale: number;
}

export interface Figure extends Metric {
  readonly key: string;
  readonly millrace: Summary;
  /** Missing where Kafka did not run. */
  readonly kafka?: Summary;
  /** Of the medians: Millrace's over Kafka's. */
  readonly ratio?: number;
  readonly isMet: boolean | undefined;
}

export interface RowResult {
  readonly name: string;
  readonly title: string;
  readonly warmUps: number;
  readonly seconds: number;
  readonly figures: readonly Figure[];
  /** Why the row has no figures. */
  readonly failure?: string;
}

interface Measurement {
  readonly name: SystemName;
  readonly trial: Trial;
  samples: Record<string, number>[];
}

/** Runs a row on both systems by turns. Both get the same number of runs, warm-ups included. */
export async function compare(
  row: Row,
  contexts: ReadonlyMap<SystemName, Context>,
  effort: Effort,
  whileMeasuring: (measure: () => Promise<void>) => Promise<void>,
): Promise<RowResult> {
  const startMs = performance.now();
  const measurements: Measurement[] = [];
  for (const [name, context] of contexts)
    measurements.push({ name, trial: await row.prepare(context), samples: [] });

  let warmUps = 0;
  while (
    row.kind === "steady" &&
    warmUps < effort.maxWarmUps &&
    !measurements.every((measurement) => isWarm(row, measurement))
  ) {
    await runRound(measurements);
    warmUps++;
  }
  for (const measurement of measurements) measurement.samples = [];
  await whileMeasuring(async () => {
    for (let run = 0; run < effort.runs[row.kind]; run++) await runRound(measurements);
  });
  for (const { trial } of measurements) await trial.finish?.();

  const figures = Object.entries(row.metrics).map(([key, metric]) => figureOf(key, metric, measurements));
  return {
    name: row.name,
    title: row.title,
    warmUps,
    seconds: (performance.now() - startMs) / 1000,
    figures,
  };
}

/** Whoever goes second goes first in the next round. */
async function runRound(measurements: Measurement[]): Promise<void> {
  for (const { trial, samples } of measurements) samples.push(await trial.run());
  measurements.reverse();
}

/** A JVM that is still compiling shows in its CPU time after its throughput has settled. */
function isWarm(row: Row, measurement: Measurement): boolean {
  return Object.entries(row.metrics).every(([key, { better }]) => isSteady(column(measurement, key), better));
}

function column(measurement: Measurement | undefined, key: string): number[] {
  return measurement?.samples.map((sample) => sample[key] ?? Number.NaN) ?? [];
}

function figureOf(key: string, metric: Metric, measurements: readonly Measurement[]): Figure {
  const of = (name: SystemName): Summary =>
    summarize(
      column(
        measurements.find((measurement) => measurement.name === name),
        key,
      ),
    );
  const millrace = of("Millrace");
  const kafka = measurements.length > 1 ? of("Kafka") : undefined;
  const isMet = meetsTarget(metric, millrace.median, kafka?.median);
  return { key, ...metric, millrace, kafka, ratio: kafka && millrace.median / kafka.median, isMet };
}
