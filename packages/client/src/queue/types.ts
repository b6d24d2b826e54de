import type { StoredRecord, TopicPartition } from "../consume/types.ts";
import type { Serializers } from "../serializers.ts";

export interface Job<Value = string, Key = string> extends StoredRecord<Value, Key> {
  /** 1 for the first delivery. */
  readonly deliveryCount: number;
  /** Aborts when the job may go to another worker: its lock is lost, or it has run out of time. */
  readonly signal: AbortSignal;
}

export type JobHandler<Value = string, Key = string> = (job: Job<Value, Key>) => unknown;

/** Names the job that an error is about. */
export interface JobPosition extends TopicPartition {
  readonly offset: number;
  readonly deliveryCount: number;
}

export interface WorkerOptions<Value = string, Key = string> extends Serializers<Value, Key> {
  /** The name of a share group. Its configs set the retries, back-off, order and dead letters. */
  readonly queue: string;
  /** Up to 100, which must exist. */
  readonly topics: readonly string[];
  /** How many jobs run at once, up to 1,000. The worker locks no more than these. The default is 1. */
  readonly concurrency?: number | undefined;
  /** A job that takes longer is aborted and retried. The default is 3,600,000. */
  readonly jobTimeoutMs?: number | undefined;
  /** How long `close` waits for running jobs, before it aborts and releases them. The default is 30,000. */
  readonly drainTimeoutMs?: number | undefined;
  /** Told what a handler throws, and of faults that the worker outlives. The default writes to the console. */
  readonly onError?: ((error: unknown, job: JobPosition | undefined) => void) | undefined;
}

export interface Worker {
  /**
   * Resolves when the worker has closed. It rejects if the worker cannot go on, as when a topic or a right is
   * missing. Left unhandled, that ends the process.
   */
  readonly done: Promise<void>;
  /** Stops asking for jobs, and waits until those that it holds are finished and acknowledged. It never rejects. */
  close(): Promise<void>;
}
