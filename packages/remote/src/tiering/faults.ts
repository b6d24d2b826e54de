import { type Host, OperatingFault } from "@millrace/runtime";
import { type LogId, StorageError } from "@millrace/storage";
import { isStoreError } from "../stores/store-error.ts";

const QUIET_MS = 60_000;
const MAX_LOGGED = 100;

export type Operation = "copy" | "fetch" | "delete";

const VERBS: Record<Operation, string> = {
  copy: "Uploading",
  fetch: "Reading the remote records of",
  delete: "Deleting remote records of",
};

/** Counts the faults of tiering, and logs each at most once a minute. */
export class FaultLog {
  readonly #host: Host;
  readonly #logged = new Set<string>();
  #sinceMs = -Infinity;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Any error but a fault of the store or the disk is a broken invariant. */
  report(operation: Operation, id: LogId | undefined, error: unknown): void {
    const { clock, logger, metrics } = this.#host;
    if (!(error instanceof OperatingFault || error instanceof StorageError)) {
      this.#host.fatal(error);
      return;
    }
    metrics.counter("millrace_remote_errors_total", operation).add();
    if (clock.monotonicMs() > this.#sinceMs + QUIET_MS) {
      this.#logged.clear();
      this.#sinceMs = clock.monotonicMs();
    }
    const subject = id === undefined ? "deleted topics" : `${id.topic}-${id.partition}`;
    const isLoss = isStoreError(error, "missing", "damaged");
    // A store that is down fails every partition alike.
    const key = isLoss ? `${operation} ${subject}` : operation;
    if (this.#logged.has(key) || this.#logged.size >= MAX_LOGGED) return;
    this.#logged.add(key);
    logger[isLoss ? "error" : "warn"](
      `${VERBS[operation]} ${subject} failed, and will be tried again. ${error.message}`,
    );
  }
}
