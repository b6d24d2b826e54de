import type { Logger } from "pino";
import type { Clock } from "./clock.ts";
import type { Metrics } from "./metrics/registry.ts";
import type { Random } from "./random.ts";

export type { Logger };

/** What the surrounding process gives a service. */
export interface Host {
  readonly clock: Clock;
  readonly random: Random;
  readonly logger: Logger;
  readonly metrics: Metrics;
  /** Stops this service at once, as a crash would. For broken invariants and faults with no way on. */
  fatal(error: unknown): void;
}

/** A started service. */
export interface Service {
  /** Why it should get no traffic yet, or undefined when it is ready. */
  notReady(): string | undefined;
  /** Why, though it serves, a rolling update should not go on to the next service yet. Only /readyz asks. */
  notCaughtUp?(): string | undefined;
  /** Hands over its work and releases every handle. */
  stop(): Promise<void>;
}
