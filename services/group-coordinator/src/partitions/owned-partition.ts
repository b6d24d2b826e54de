import { ErrorCode, MalformedMessageError } from "@millrace/protocol";
import { CorruptRecordsError } from "@millrace/records";
import type { Host, Timer } from "@millrace/runtime";
import { LogFault, type PartitionLog } from "./partition-log.ts";
import type { StateMachine } from "./state-machine.ts";
import { type Task, Tenure, type TenureOptions } from "./tenure.ts";

/** How long, and how many, calls wait for a load before they are told that it is in progress. */
const MAX_HOLD_MS = 2000;
const MAX_HELD_CALLS = 10_000;
const FIRST_RETRY_MS = 10;
const LONGEST_RETRY_MS = 1000;
const UNREADABLE_RETRY_MS = 30_000;
/** A leader often hears of an epoch a moment after its coordinator does, which is not worth a warning. */
const FAILURES_BEFORE_WARNING = 8;

export interface OwnedPartitionOptions<Entry, Machine>
  extends Pick<
    TenureOptions<Entry, Machine>,
    "format" | "emptyEntry" | "maxBatchBytes" | "isImageCurrent" | "createMachine"
  > {
  readonly host: Host;
  readonly name: string;
}

/** Keeps one partition loaded for as long as this coordinator owns it. */
export class OwnedPartition<Entry, Machine extends StateMachine<Entry>> {
  readonly #options: OwnedPartitionOptions<Entry, Machine>;
  /** In order of arrival, so that a call never runs after its own retry. */
  readonly #held = new Map<Task<Machine>, Timer>();
  readonly #owed = new Set<(machine: Machine) => void>();
  #tenure: Tenure<Entry, Machine> | undefined;
  #retryTimer: Timer | undefined;
  /** Since the last new epoch or committed append. */
  #failures = 0;

  constructor(options: OwnedPartitionOptions<Entry, Machine>) {
    this.#options = options;
  }

  get ownerEpoch(): number | undefined {
    return this.#tenure?.ownerEpoch;
  }

  /** Undefined while it loads. */
  get machine(): Machine | undefined {
    return this.#tenure?.isLoaded ? this.#tenure.machine : undefined;
  }

  takeEpoch(log: PartitionLog): void {
    this.#failures = 0;
    this.#load(log);
  }

  close(): void {
    this.#endTenure();
    for (const task of this.#releaseHeld()) task.refuse(ErrorCode.NOT_COORDINATOR);
  }

  submit(task: Task<Machine>): void {
    if (this.#tenure?.isLoaded && this.#held.size === 0) {
      this.#tenure.run(task);
      return;
    }
    const giveUp = (): void => {
      this.#held.delete(task);
      task.refuse(ErrorCode.COORDINATOR_LOAD_IN_PROGRESS);
    };
    if (this.#held.size >= MAX_HELD_CALLS) giveUp();
    else this.#held.set(task, this.#options.host.clock.after(MAX_HOLD_MS, giveUp));
  }

  /** The change is made again after each load until it is committed, so it must be safe to repeat. */
  ensure(change: (machine: Machine) => void): void {
    this.#owed.add(change);
    if (this.#tenure?.isLoaded) this.#make(change, this.#tenure);
  }

  #make(change: (machine: Machine) => void, tenure: Tenure<Entry, Machine>): void {
    change(tenure.machine);
    tenure.afterCommit(() => this.#owed.delete(change));
  }

  #releaseHeld(): Task<Machine>[] {
    const tasks = [...this.#held.keys()];
    for (const timer of this.#held.values()) timer.cancel();
    this.#held.clear();
    return tasks;
  }

  #endTenure(): void {
    this.#retryTimer?.cancel();
    this.#tenure?.end();
  }

  #load(log: PartitionLog): void {
    const { host } = this.#options;
    this.#endTenure();
    const fail = (error: unknown): void => {
      if (!tenure.hasEnded) this.#loadAgain(log, error);
    };
    const tenure = new Tenure({ ...this.#options, clock: host.clock, log, onAppendFailure: fail });
    this.#tenure = tenure;
    const serveHeld = (): void => {
      if (!tenure.isLoaded) return;
      for (const change of this.#owed) this.#make(change, tenure);
      for (const task of this.#releaseHeld()) tenure.run(task);
    };
    tenure.load().then(serveHeld, fail).catch(host.fatal);
  }

  #loadAgain(log: PartitionLog, error: unknown): void {
    const { host, name } = this.#options;
    const wasLoaded = this.#tenure?.isLoaded;
    this.#failures = this.#tenure?.hasCommitted ? 1 : this.#failures + 1;
    this.#endTenure();

    let delayMs = Math.min(FIRST_RETRY_MS * 2 ** (this.#failures - 1), LONGEST_RETRY_MS);
    if (error instanceof MalformedMessageError || error instanceof CorruptRecordsError) {
      // Serving part of the log would hand out old offsets, and stopping would only move the fault on.
      host.logger.error(`${name} cannot be loaded: ${error.message}`);
      delayMs = UNREADABLE_RETRY_MS;
    } else if (!(error instanceof LogFault)) {
      host.fatal(error);
      return;
    } else if (this.#failures === FAILURES_BEFORE_WARNING) {
      host.logger.warn(`${name} is unavailable, and will be tried every second: ${error.message}`);
    } else if (wasLoaded && this.#failures === 1) {
      host.logger.info(`Loading ${name} again, because an append failed: ${error.message}`);
    }
    this.#retryTimer = host.clock.after(delayMs, () => this.#load(log));
  }
}
