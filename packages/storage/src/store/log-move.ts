import { type Semaphore, sleep, type Throttle } from "@millrace/runtime";
import { StorageError } from "../errors.ts";
import { folderName } from "../layout/partition-folder.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import { roomToResume } from "./free-space.ts";
import { type CopyPlan, FutureLog, type Pace, type SourceFile } from "./future-log.ts";
import type { LogDir } from "./log-dir.ts";
import type { LogRegistry } from "./log-registry.ts";
import { commitMove } from "./move-commit.ts";

const MIB = 1024 * 1024;
const CHUNK_BYTES = MIB;
/** Under a throttle a chunk is this share of a second's bytes, which keeps the rate even. */
const THROTTLED_CHUNK_SHARE = 1 / 4;
const MIN_CHUNK_BYTES = 512;
/** After this much a move syncs its copy, and gives the next move into the same folder a turn. */
const CHUNKS_PER_TURN = 16;
/** Appends are paused once no more than this is left to copy. */
const MAX_PAUSED_BYTES = 8 * MIB;
const MAX_PAUSE_LIMIT_MS = 30_000;
const RETRY_MS = 100;

export interface MoveResources {
  readonly registry: LogRegistry;
  readonly throttle: Throttle;
  /** Held while a move writes to its target. */
  readonly turns: Semaphore;
  bytesPerSecond(): number | undefined;
  /** How long appends may wait for the last of the copy, at the first try. */
  readonly pauseLimitMs: number;
}

/** Whether a folder can take this much more, and not be close to full. */
export function hasRoomFor(folder: LogDir, bytes: number): boolean {
  const space = folder.space();
  return space !== undefined && space.usableBytes >= bytes + roomToResume(space);
}

/** Moves one log to another folder: it copies while the log is in use, and pauses appends only for the end. */
export class LogMove {
  readonly log: PartitionLog;
  readonly source: LogDir;
  readonly target: LogDir;
  readonly future: FutureLog;
  /** It can no longer be stopped. */
  isCommitting = false;
  readonly #resources: MoveResources;
  readonly #stopper = new AbortController();
  #pauseLimitMs: number;

  constructor(
    resources: MoveResources,
    log: PartitionLog,
    source: LogDir,
    target: LogDir,
    futureName?: string,
  ) {
    this.log = log;
    this.source = source;
    this.target = target;
    this.future = new FutureLog(log.state, target, futureName);
    this.#resources = resources;
    this.#pauseLimitMs = resources.pauseLimitMs;
  }

  stop(): void {
    this.#stopper.abort();
  }

  /** True once the log has moved, and false if it was stopped first. Rejects with a StorageError. */
  async run(): Promise<boolean> {
    const { turns } = this.#resources;
    await turns.run(async () => (this.#isStopped ? undefined : this.future.create()));
    while (!this.#isStopped) {
      const plan = this.#isReady() ? await this.future.plan() : undefined;
      if (plan !== undefined && (await this.#copyAll(plan)) && (await turns.run(() => this.#tryToFinish())))
        return true;
      if (plan === undefined || plan.bytes <= MAX_PAUSED_BYTES) await this.#sleep(RETRY_MS);
    }
    return false;
  }

  get #isStopped(): boolean {
    return this.#stopper.signal.aborted;
  }

  /** A damaged log is mended first, since its files need not be what its segments say. */
  #isReady(): boolean {
    const { log, source, target } = this;
    log.state.assertOpen();
    if (!target.isOnline) throw target.offlineError();
    // The cleaner starts no pass on a log that is being moved, as it would rewrite what has been copied.
    log.state.stopCleaning();
    const isBusy = log.state.hasCleanerWork || source.checkpointer.freshLogs.has(log.state);
    return !isBusy && log.damage === undefined && !source.isStalled && !target.isStalled;
  }

  /** False if the plan went out of date. */
  async #copyAll(plan: CopyPlan): Promise<boolean> {
    for (const file of plan.files) {
      while (!this.future.isCopied(file)) {
        if (!(await this.#resources.turns.run(() => this.#copyForOneTurn(plan, file)))) return false;
      }
    }
    return true;
  }

  async #copyForOneTurn(plan: CopyPlan, file: SourceFile): Promise<boolean> {
    if (this.#isStopped || !this.#isReady() || !this.future.isCurrent(plan)) return false;
    const { throttle, bytesPerSecond } = this.#resources;
    const { target } = this;
    // Filling the target would take its other replicas out of their ISRs.
    if (!hasRoomFor(target, Math.min(plan.bytes, CHUNKS_PER_TURN * CHUNK_BYTES)))
      throw target.isOnline
        ? new StorageError("full", `${target.path} has no room for it.`)
        : target.offlineError();
    let chunks = 0;
    const pace: Pace = async (bytesLeft) => {
      if (chunks++ === CHUNKS_PER_TURN) return 0;
      await this.#waitForThrottle();
      if (this.#isStopped) return 0;
      const share = Math.floor((bytesPerSecond() ?? Number.POSITIVE_INFINITY) * THROTTLED_CHUNK_SHARE);
      const count = Math.min(bytesLeft, CHUNK_BYTES, Math.max(share, MIN_CHUNK_BYTES));
      throttle.record(count);
      return count;
    };
    return this.future.copy(plan, file, pace);
  }

  async #waitForThrottle(): Promise<void> {
    const { throttle } = this.#resources;
    for (let waitMs = throttle.waitMs(); waitMs > 0 && !this.#isStopped; waitMs = throttle.waitMs()) {
      await this.#sleep(waitMs);
      this.log.state.assertOpen();
    }
  }

  async #tryToFinish(): Promise<boolean> {
    await this.#waitForThrottle();
    const plan = !this.#isStopped && this.#isReady() ? await this.future.plan() : undefined;
    if (plan === undefined || plan.bytes > MAX_PAUSED_BYTES) return false;
    const { state } = this.log;
    const { standby } = this.target.checkpointer;
    const pause = new AbortController();
    let sealing: Promise<boolean> | undefined;
    const whilePaused = async (): Promise<boolean> => {
      if (this.#isStopped || !this.#isReady()) return false;
      sealing = this.#seal(pause.signal);
      if (!(await this.#withinPauseLimit(sealing)) || this.#isStopped) return false;
      await this.#commit();
      return true;
    };
    try {
      return await state.mutex.run(async () => state.appends.run(whilePaused));
    } finally {
      pause.abort();
      // One that took too long is still writing to the future folder.
      await Promise.allSettled([sealing]);
      if (standby.get(folderName(state.id)) === state) standby.delete(folderName(state.id));
    }
  }

  /** Gives up on a slow target, so that appends go on, and allows it longer the next time. */
  async #withinPauseLimit(sealing: Promise<boolean>): Promise<boolean> {
    const ended = new AbortController();
    const signal = AbortSignal.any([ended.signal, this.#stopper.signal]);
    const expiring = sleep(this.target.host.clock, this.#pauseLimitMs, signal).then(() => undefined);
    const isSealed = await Promise.race([sealing, expiring]).finally(() => ended.abort());
    if (isSealed === undefined) this.#pauseLimitMs = Math.min(2 * this.#pauseLimitMs, MAX_PAUSE_LIMIT_MS);
    return isSealed === true;
  }

  /** Makes the future folder a whole log, which the target's checkpoints describe. */
  async #seal(pauseEnded: AbortSignal): Promise<boolean> {
    const { future, target } = this;
    const { state } = this.log;
    for (const segment of state.segments) await segment.indexesIdle();
    const plan = await future.plan();
    if (plan === undefined) return false;
    const pace: Pace = async (bytesLeft) => {
      const count = pauseEnded.aborted ? 0 : Math.min(bytesLeft, CHUNK_BYTES);
      this.#resources.throttle.record(count);
      return count;
    };
    for (const file of plan.files)
      if (!(await future.copy(plan, file, pace)) || pauseEnded.aborted) return false;
    await future.finish();
    if (pauseEnded.aborted) return false;
    target.checkpointer.standby.set(folderName(state.id), state);
    await target.checkpointer.write().catch((error: unknown) => Promise.reject(target.fault(error)));
    return state.damage === undefined;
  }

  async #commit(): Promise<void> {
    const { log, source, target } = this;
    const { registry } = this.#resources;
    const onTransferred = (): void => registry.setFolder(log, target);
    this.isCommitting = true;
    await registry.whileNameIsHeld(log, () =>
      commitMove({ log, source, target, futureDir: this.future.dir, onTransferred }),
    );
  }

  #sleep(durationMs: number): Promise<void> {
    return sleep(this.target.host.clock, durationMs, this.#stopper.signal);
  }
}
