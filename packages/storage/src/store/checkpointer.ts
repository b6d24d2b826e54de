import { join } from "node:path";
import { Semaphore } from "@millrace/runtime";
import { unlink } from "../disk/file-tasks.ts";
import { replaceDurably } from "../disk/whole-files.ts";
import type { Writer } from "../disk/writer.ts";
import { isExhausted } from "../errors.ts";
import { CheckpointFiles, type CheckpointOffsets } from "../layout/offset-checkpoints.ts";
import { DAMAGE_FILE, encodeDamage, FRESH_MARKER, type PartitionName } from "../layout/partition-folder.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import type { LogState } from "../log/state.ts";

type WithReserve = (write: () => Promise<void>) => Promise<void>;

/** Keeps one log folder's checkpoints in step with its logs. */
export class Checkpointer {
  /** Folder names that a checkpoint on disk may list. A new log of such a name gets the fresh marker. */
  listedNames = new Set<string>();
  readonly freshLogs = new Set<LogState>();
  /** By folder name, logs that were gone at the start. Their checkpoints are the only sign of that, and so are kept. */
  readonly vanished = new Map<string, readonly [PartitionName, CheckpointOffsets]>();
  /** By folder name, logs that are not served from here and yet may be loaded from here at the next start. */
  readonly standby = new Map<string, LogState>();
  readonly #checkpoints: CheckpointFiles;
  readonly #logs: ReadonlyMap<string, PartitionLog>;
  readonly #withReserve: WithReserve;
  readonly #mutex = new Semaphore(1);
  #waiting: Promise<void> | undefined;

  constructor(
    writer: Writer,
    logDir: string,
    logs: ReadonlyMap<string, PartitionLog>,
    withReserve: WithReserve,
  ) {
    this.#withReserve = withReserve;
    this.#checkpoints = new CheckpointFiles(writer, logDir);
    this.#logs = logs;
  }

  /** Resolves once a write that began after this call is durable. Callers share it. */
  write(): Promise<void> {
    this.#waiting ??= Promise.resolve().then(() =>
      this.#mutex.run(() => {
        this.#waiting = undefined;
        return this.#withReserve(() => this.#write());
      }),
    );
    return this.#waiting;
  }

  /** No checkpoint is written while the work runs. */
  exclusively(work: () => Promise<void>): Promise<void> {
    return this.#mutex.run(work);
  }

  async lower(): Promise<void> {
    try {
      await this.write();
    } catch (error) {
      if (!isExhausted(error)) throw error;
      await this.#mutex.run(() => this.#checkpoints.removeFiles());
    }
  }

  async #write(): Promise<void> {
    // Old checkpoints may be the only sign of damage, so the sign is saved before they are replaced.
    const damaged = [...this.#logs.values()].filter(({ state }) => state.damage !== state.savedDamage);
    for (const { state } of damaged) await unlessClosed(state, saveDamage(state));
    const fresh = [...this.freshLogs];
    for (const name of this.standby.keys()) if (this.#logs.has(name)) this.standby.delete(name);
    for (const name of this.vanished.keys())
      if (this.#logs.has(name) || this.standby.has(name)) this.vanished.delete(name);
    const names = [...this.#logs.keys(), ...this.standby.keys(), ...this.vanished.keys()];
    for (const name of names) this.listedNames.add(name);
    const checkpoint = [...this.#logs.values()].map(
      ({ state }) => [state.id, state.offsetsToCheckpoint()] as const,
    );
    for (const log of this.standby.values()) checkpoint.push([log.id, log.offsetsToCheckpoint()]);
    await this.#checkpoints.write([...checkpoint, ...this.vanished.values()]);
    if (this.listedNames.size > names.length) this.listedNames = new Set(names);
    for (const log of fresh) {
      await unlessClosed(log, dropFreshMarker(log));
      this.freshLogs.delete(log);
    }
  }
}

async function unlessClosed(log: LogState, work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (!log.isClosed) throw error;
  }
}

async function saveDamage(log: LogState): Promise<void> {
  const { damage } = log;
  if (damage === undefined) return;
  await replaceDurably(log, join(log.dir, DAMAGE_FILE), encodeDamage(damage, log.lostStartOffset));
  log.savedDamage = damage;
}

async function dropFreshMarker(log: LogState): Promise<void> {
  await log.run(unlink, [join(log.dir, FRESH_MARKER)]);
  await log.files.syncFolder(log.dir);
}
