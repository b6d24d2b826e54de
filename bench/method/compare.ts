import type { SystemName } from "../systems/system.ts";
import { cpuTimesOf } from "./compiler-share.ts";
import type { Context, Metric, Row, Trial } from "./row.ts";
import { column, meetsTarget, type Summary, summarize } from "./statistics.ts";
import { repeatUntilCompiled, warmUp } from "./warm-up.ts";

export interface Effort {
  /** For each system, in each steady row. */
  readonly maxWarmUpSeconds: number;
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
  /** The runs of the system that needed more. */
  readonly warmUps: number;
  /** How much of Kafka's CPU time its compiler threads took during the measured runs. */
  readonly compilerShare?: number;
  readonly seconds: number;
  readonly figures: readonly Figure[];
  /** Why the row has no figures. */
  readonly failure?: string;
}

interface Measurement {
  readonly name: SystemName;
  readonly trial: Trial;
  readonly samples: Record<string, number>[];
  /** Of the shared cluster, in a steady row. Other rows restart their servers or have clusters of their own. */
  pids(): number[];
}

/** Warms each system up, and then runs a row on them alternately. */
export async function compare(
  row: Row,
  contexts: ReadonlyMap<SystemName, Context>,
  effort: Effort,
  whileMeasuring: (measure: () => Promise<void>) => Promise<void>,
): Promise<RowResult> {
  const startMs = performance.now();
  const hasSteadyCluster = row.kind === "steady" && row.brokers > 0;
  const measurements: Measurement[] = [];
  for (const [name, context] of contexts) {
    const pids = (): number[] => (hasSteadyCluster ? context.system.pids() : []);
    measurements.push({ name, trial: await row.prepare(context), samples: [], pids });
  }

  let warmUps = 0;
  let warmUpEndMs = 0;
  for (const { name, trial, pids } of row.kind === "steady" ? measurements : []) {
    const endMs = performance.now() + effort.maxWarmUpSeconds * 1000;
    if (name === "Kafka") warmUpEndMs = endMs;
    warmUps = Math.max(warmUps, await warmUp(row, trial, pids, endMs));
  }

  const kafkaPids = measurements.find(({ name }) => name === "Kafka")?.pids() ?? [];
  const runs = effort.runs[row.kind];
  let compilerShare: number | undefined;
  await whileMeasuring(async () => {
    const share = await repeatUntilCompiled({
      runs,
      run: () => runRound(measurements),
      cpuTimes: () => cpuTimesOf(kafkaPids),
      hasTime: () => performance.now() < warmUpEndMs,
    });
    if (kafkaPids.length > 0) compilerShare = share;
  });
  warmUps += Math.max(...measurements.map(({ samples }) => samples.splice(0, samples.length - runs).length));
  for (const { trial } of measurements) await trial.finish?.();

  const figures = Object.entries(row.metrics).map(([key, metric]) => figureOf(key, metric, measurements));
  const seconds = (performance.now() - startMs) / 1000;
  return { name: row.name, title: row.title, warmUps, compilerShare, seconds, figures };
}

/** Whoever goes second goes first in the next round. */
async function runRound(measurements: Measurement[]): Promise<void> {
  for (const { trial, samples } of measurements) samples.push(await trial.run());
  measurements.reverse();
}

function figureOf(key: string, metric: Metric, measurements: readonly Measurement[]): Figure {
  const of = (name: SystemName): Summary =>
    summarize(column(measurements.find((measurement) => measurement.name === name)?.samples ?? [], key));
  const millrace = of("Millrace");
  const kafka = measurements.length > 1 ? of("Kafka") : undefined;
  const isMet = meetsTarget(metric, millrace.median, kafka?.median);
  return { key, ...metric, millrace, kafka, ratio: kafka && millrace.median / kafka.median, isMet };
}
