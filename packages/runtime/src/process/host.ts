import type { Logger } from "pino";
import type { Clock } from "../clock.ts";
import type { Metrics } from "../metrics/registry.ts";
import type { Random } from "../random.ts";

export type { Logger };

/** What a service is given by the process, or the simulator, that hosts it. */
export interface Host {
  readonly clock: Clock;
  readonly random: Random;
  readonly logger: Logger;
  readonly metrics: Metrics;
  /** Stops this service at once, as a crash would. For broken invariants and unrecoverable faults. */
  fatal(error: unknown): void;
}

/** A started service. */
export interface Service {
  /** Why it should get no traffic yet, or undefined when it is ready. */
  notReady(): string | undefined;
  /** Why a rolling update should wait although this service is serving. Only /readyz uses it. */
  notCaughtUp?(): string | undefined;
  /** Hands over its work and releases every handle. */
  stop(): Promise<void>;
}
