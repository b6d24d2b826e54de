import { oldestKeptMs } from "../backup/sweep.ts";
import { keepMsOf, type RemoteLogOptions } from "./context.ts";

/** Says which tiered objects the kept backups may need. A broker's partitions share one look at the store per round. */
export class BackupHorizon {
  readonly #options: RemoteLogOptions;
  readonly #signal: AbortSignal;
  #last: { readonly atMs: number; readonly horizonMs: Promise<number> } | undefined;

  constructor(options: RemoteLogOptions, signal: AbortSignal) {
    this.#options = options;
    this.#signal = signal;
  }

  /** Whether a kept backup may be from before the time, and so need what left its log then. */
  async needs(leftMs: number): Promise<boolean> {
    const { host, store, settings } = this.#options;
    const keepMs = keepMsOf(settings());
    if (keepMs === 0) return false;
    const atMs = host.clock.monotonicMs();
    const intervalMs = settings()["remote.log.manager.task.interval.ms"];
    if (this.#last === undefined || atMs >= this.#last.atMs + intervalMs) {
      const keptFromMs = host.clock.nowMs() - keepMs;
      const oldest = oldestKeptMs(store, keptFromMs, { signal: this.#signal });
      this.#last = { atMs, horizonMs: oldest.then((oldestMs) => oldestMs ?? keptFromMs) };
    }
    return (await this.#last.horizonMs) <= leftMs;
  }
}
