import type { Driver } from "../systems/driver.ts";
import type { ClusterShape, System, SystemName } from "../systems/system.ts";

/** What Millrace's median must reach. Each bound is a floor or a ceiling, by `Metric.better`. */
export interface Target {
  /** Millrace's figure over Kafka's. */
  readonly ratio?: number;
  /** In the metric's unit. */
  readonly value?: number;
}

export interface Metric {
  readonly label: string;
  readonly unit: string;
  readonly better: "higher" | "lower";
  readonly target?: Target;
  /** For MiB/s: how often each byte is copied. The report then gives the share of the machine's limit. */
  readonly copies?: number;
}

export interface Context {
  readonly systemName: SystemName;
  /** The shared cluster. A row with no `brokers` has none, and this throws. */
  readonly system: System;
  /** The shared cluster that sets the pace for both systems: Kafka's, where it runs. */
  readonly reference: System;
  readonly driver: Driver;
  /** Shrinks an amount of work for a quick run. */
  scaled(amount: number): number;
  /** A cluster of the row's own, not yet started. If the row does not stop it, it goes when the row ends. */
  prepareCluster(shape: ClusterShape): Promise<System>;
}

/** A row made ready on one system. */
export interface Trial<Key extends string = string> {
  run(): Promise<Record<Key, number>>;
  finish?(): Promise<void>;
}

export interface Row<Key extends string = string> {
  /** For --only. */
  readonly name: string;
  readonly title: string;
  /** Neighbouring rows with the same number share their clusters. With 0, a row prepares its own. */
  readonly brokers: number;
  /** For a row with no Kafka side. */
  readonly only?: "Millrace";
  /** It runs only when --only names it. */
  readonly onRequest?: boolean;
  /**
   * A steady row is warmed up until all its metrics settle. An event is timed as it comes.
   * A long row is an event that a quick run leaves out. A soak runs once.
   */
  readonly kind: "steady" | "event" | "long" | "soak";
  /** When it counts as hung, for a row that needs longer than most of its kind. */
  readonly limitSeconds?: number;
  readonly metrics: Readonly<Record<Key, Metric>>;
  prepare(context: Context): Promise<Trial<Key>>;
}

/** Checks that a row's runs give every one of its metrics. */
export function defineRow<Key extends string>(row: Row<Key>): Row {
  return row;
}
