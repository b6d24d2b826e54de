import { type Host, Semaphore, type Settings, Throttle } from "@millrace/runtime";
import { StorageError } from "../errors.ts";
import { folderName } from "../layout/partition-folder.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import type { LogId } from "../log.ts";
import { discardFuture } from "./future-log.ts";
import type { LogDir } from "./log-dir.ts";
import { hasRoomFor, LogMove } from "./log-move.ts";
import type { LogRegistry } from "./log-registry.ts";
import type { FutureReplica } from "./log-store.ts";

type Outcome = "moved" | "cancelled" | "failed";

/** The moves of logs between one broker's folders. With none, it has no timer and no buffer. */
export class LogMover {
  readonly #host: Host;
  readonly #settings: () => Settings;
  readonly #registry: LogRegistry;
  readonly #onMoved: (log: PartitionLog) => void;
  readonly #throttle: Throttle;
  readonly #moves = new Map<PartitionLog, LogMove>();
  /** Where a log is to go once the move that could no longer be stopped has ended. */
  readonly #nextTargets = new Map<PartitionLog, LogDir>();
  /** By target, so that one that hangs holds up no other. */
  readonly #turns = new Map<LogDir, Semaphore>();
  #isClosed = false;

  constructor(
    host: Host,
    settings: () => Settings,
    registry: LogRegistry,
    onMoved: (log: PartitionLog) => void,
  ) {
    this.#host = host;
    this.#settings = settings;
    this.#registry = registry;
    this.#onMoved = onMoved;
    this.#throttle = new Throttle(host.clock, this.#bytesPerSecond);
  }

  /** Starts again the moves that a stop cut short. A future folder whose log is gone is left for the operator. */
  resume(folders: readonly LogDir[]): void {
    for (const target of folders.filter(({ isOnline }) => isOnline)) {
      for (const { topicId, partition, name } of target.futures.splice(0)) {
        const location = this.#registry.locate(topicId, partition);
        if (location === undefined) continue;
        const { log, folder } = location;
        if (folder === target || this.#moves.has(log)) void discardFuture(target, log.state, name);
        else this.#start(log, folder, target, name);
      }
    }
  }

  /** Replaces any earlier move of the log, so naming its present folder cancels one. Throws a StorageError. */
  move({ topicId, partition }: LogId, target: LogDir): void {
    const location = this.#registry.locate(topicId, partition);
    if (location === undefined || this.#isClosed) throw new StorageError("offline", "The log is not open.");
    const { log, folder: source } = location;
    for (const folder of [source, target]) if (!folder.isOnline) throw folder.offlineError();
    const current = this.#moves.get(log);
    if (current?.isCommitting) this.#nextTargets.set(log, target);
    if (current?.isCommitting || current?.target === target) return;
    if (target !== source && !hasRoomFor(target, log.sizeBytes))
      throw new StorageError("full", `log.dirs: ${target.path} has no room for ${folderName(log)}.`);
    if (current !== undefined) {
      this.#forget(current);
      current.stop();
    }
    if (target !== source) this.#start(log, source, target);
  }

  futuresIn(folder: LogDir): FutureReplica[] {
    return [...this.#moves.values()]
      .filter(
        ({ target, log }) =>
          target === folder && target.isOnline && !log.state.isClosed && log.logDir !== folder.path,
      )
      .map(({ log, future }) => ({ ...log.state.id, path: future.dir, ...future.progress }));
  }

  /** The future folders stay, for the next start. */
  close(): void {
    this.#isClosed = true;
    for (const move of this.#moves.values()) move.stop();
  }

  readonly #bytesPerSecond = (): number | undefined =>
    this.#settings()["replica.alter.log.dirs.io.max.bytes.per.second"];

  #start(log: PartitionLog, source: LogDir, target: LogDir, futureName?: string): void {
    const turns = this.#turns.get(target) ?? new Semaphore(1);
    this.#turns.set(target, turns);
    const resources = {
      registry: this.#registry,
      throttle: this.#throttle,
      turns,
      bytesPerSecond: this.#bytesPerSecond,
      pauseLimitMs: this.#settings()["log.dir.stall.timeout.ms"],
    };
    const move = new LogMove(resources, log, source, target, futureName);
    this.#moves.set(log, move);
    source.outgoing.set(log.state, move.future);
    this.#host.logger.info(`Moving ${log.state.dir} to ${target.path}.`);
    this.#run(move).catch(this.#host.fatal);
  }

  async #run(move: LogMove): Promise<void> {
    const { log, source, target, future } = move;
    let outcome: Outcome;
    try {
      outcome = (await move.run()) ? "moved" : "cancelled";
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      const wasRemoved = log.state.isClosed && source.isOnline && target.isOnline;
      outcome = wasRemoved ? "cancelled" : "failed";
      if (!wasRemoved && !this.#isClosed)
        this.#host.logger.error(`${folderName(log)} was not moved to ${target.path}: ${error.message}`);
    }
    if (this.#isClosed) return;
    const next = move.isCommitting ? this.#nextTargets.get(log) : undefined;
    this.#forget(move);
    this.#host.metrics.counter("millrace_log_moves_total", outcome).add();
    // What was copied from a disk that has failed may be all that is left.
    if (outcome !== "moved" && source.isOnline) void future.discard();
    if (outcome === "moved") {
      this.#host.logger.info(`${folderName(log)} has moved to ${target.path}.`);
      this.#onMoved(log);
    }
    if (next !== undefined) this.#moveLater(log, next);
  }

  /** The caller has been answered already. */
  #moveLater(log: PartitionLog, target: LogDir): void {
    try {
      this.move(log, target);
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      this.#host.logger.error(`${folderName(log)} was not moved to ${target.path}: ${error.message}`);
    }
  }

  #forget(move: LogMove): void {
    const { log, source } = move;
    if (this.#moves.get(log) !== move) return;
    this.#moves.delete(log);
    this.#nextTargets.delete(log);
    source.outgoing.delete(log.state);
  }
}
