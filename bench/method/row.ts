import type { Driver } from "../load/driver.ts";
import type { System } from "../systems/system.ts";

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
  readonly system: System;
  readonly driver: Driver;
  /** Shrinks an amount of work for a quick run. */
  scaled(amount: number): number;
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
  /** Neighbouring rows with the same number share their clusters. */
  readonly brokers: number;
  /** A steady row is warmed up until all its metrics settle. An event is timed as it comes. */
  readonly kind: "steady" | "event";
  readonly metrics: Readonly<Record<Key, Metric>>;
  prepare(context: Context): Promise<Trial<Key>>;
}

/** Checks that a row's runs give every one of its metrics. */
export function defineRow<Key extends string>(row: Row<Key>): Row {
  return row;
}
