import { pino } from "pino";
import type { Clock } from "../clock.ts";
import { createMetrics } from "../metrics/registry.ts";
import type { Host } from "../process/host.ts";
import { ManualClock } from "./manual-clock.ts";
import { SeededRandom } from "./seeded-random.ts";

export interface LogLine {
  readonly level: string;
  readonly msg: string;
  readonly [field: string]: unknown;
}

export interface TestHost<OwnClock extends Clock = ManualClock> extends Host {
  readonly clock: OwnClock;
  readonly random: SeededRandom;
  /** What was logged at info and above. */
  readonly logs: readonly LogLine[];
}

export interface TestHostOptions {
  readonly seed?: number;
  /** Without it, a fatal error is thrown outside any handler, which fails the test run. */
  readonly fatal?: (error: unknown) => void;
}

export function testHost(options?: TestHostOptions): TestHost;
export function testHost<OwnClock extends Clock>(
  options: TestHostOptions & { clock: OwnClock },
): TestHost<OwnClock>;
export function testHost(options: TestHostOptions & { clock?: Clock } = {}): TestHost<Clock> {
  const logs: LogLine[] = [];
  const logger = pino(
    { base: null, timestamp: false, formatters: { level: (level) => ({ level }) } },
    { write: (line) => logs.push(JSON.parse(line)) },
  );
  return {
    clock: options.clock ?? new ManualClock(),
    random: new SeededRandom(options.seed ?? 1),
    metrics: createMetrics(),
    logger,
    logs,
    fatal: options.fatal ?? ((error) => void Promise.reject(error)),
  };
}
