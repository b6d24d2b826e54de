import { join } from "node:path";
import { type TopicConfig, type TopicId, topicNameProblem } from "@millrace/metadata";
import { isUuid, type MaybePromise } from "@millrace/protocol";
import { invariant } from "@millrace/runtime";
import { runSteps, type Steps } from "../disk/steps.ts";
import { LogDirError, StorageError } from "../errors.ts";
import { folderName, type PartitionName } from "../layout/partition-folder.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import type { Log, LogId } from "../log.ts";
import { inEachOnline, type LogDir } from "./log-dir.ts";
import type { HeldReplica } from "./log-store.ts";
import { NameChanges } from "./name-changes.ts";

interface LogLocation {
  readonly folder: LogDir;
  readonly log: PartitionLog;
}

/** A partition's folder that has been renamed, and is to be deleted. */
interface Removal {
  readonly folder: LogDir;
  readonly name: string;
}

const MAX_PREFERENCES = 10_000;

const keyOf = (topicId: TopicId, partition: number): string => `${topicId}:${partition}`;

/** Knows which folder holds each log, and creates and removes logs. */
export class LogRegistry {
  readonly #folders: readonly LogDir[];
  readonly #byId = new Map<string, LogLocation>();
  readonly #nameChanges = new NameChanges();
  readonly #opening = new Map<string, { readonly id: LogId; readonly log: Promise<Log> }>();
  /** By folder name, where a log that does not exist yet should be made. The oldest wish goes first. */
  readonly #preferred = new Map<string, LogDir>();
  #isClosed = false;

  constructor(folders: readonly LogDir[]) {
    this.#folders = folders;
  }

  /** Call once the folders are recovered. */
  addRecovered(): void {
    for (const folder of this.#online) {
      for (const log of folder.logs.values()) {
        const key = keyOf(log.topicId, log.partition);
        const duplicate = this.#byId.get(key)?.log.state.dir;
        if (duplicate !== undefined) {
          throw new LogDirError(
            `log.dirs: ${duplicate} and ${log.state.dir} hold the same replica. Move one away.`,
          );
        }
        this.#byId.set(key, { folder, log });
      }
    }
  }

  list(): HeldReplica[] {
    return [...this.#byId.values()].map(({ folder, log }) => ({
      ...log.state.id,
      state: folder.failure !== undefined ? "offline" : log.damage === undefined ? "intact" : "damaged",
    }));
  }

  get(topicId: TopicId, partition: number): Log | undefined {
    const location = this.#byId.get(keyOf(topicId, partition));
    return location?.folder.isOnline ? location.log : undefined;
  }

  locate(topicId: TopicId, partition: number): LogLocation | undefined {
    return this.#byId.get(keyOf(topicId, partition));
  }

  setFolder(log: PartitionLog, folder: LogDir): void {
    this.#byId.set(keyOf(log.topicId, log.partition), { folder, log });
  }

  prefer(name: PartitionName, folder: LogDir): void {
    const isLegal = topicNameProblem(name.topic) === undefined;
    if (isLegal) this.#preferred.set(folderName(name), folder);
    const [oldest] = this.#preferred.keys();
    if (oldest !== undefined && this.#preferred.size > MAX_PREFERENCES) this.#preferred.delete(oldest);
  }

  /** No log of this name is created or removed while the work runs, and a close waits for it. */
  async whileNameIsHeld(id: LogId, work: () => Promise<void>): Promise<void> {
    await this.#nameChanges.run(id, () => this.#runUnlessClosed(work));
  }

  open({ topicId, topic, partition }: LogId, config: TopicConfig): MaybePromise<Log> {
    const id = { topicId, topic, partition };
    const key = keyOf(topicId, partition);
    const opened = this.#nameChanges.run(id, () => this.#open(id, config));
    if (!(opened instanceof Promise)) return opened;
    const log = opened.finally(() => this.#opening.get(key)?.id === id && this.#opening.delete(key));
    this.#opening.set(key, { id, log });
    return log;
  }

  listOpening(): LogId[] {
    return [...this.#opening.values()].map(({ id }) => id);
  }

  async whenOpened(): Promise<void> {
    const logs = [...this.#opening.values()].flatMap(({ id, log }) => (this.isStalled(id) ? [] : log));
    const healthy = this.#folders.filter(({ isStalled }) => !isStalled);
    if (logs.length === 0 || healthy.length === 0) return;
    const opened = Promise.allSettled(logs);
    await Promise.race(healthy.map(({ folderWriter }) => folderWriter.unlessStalled(opened)));
  }

  async remove(topicId: TopicId, partition: number): Promise<void> {
    const key = keyOf(topicId, partition);
    const id = this.#byId.get(key)?.log.state.id ?? this.#opening.get(key)?.id;
    const steps = (): Steps<Removal[]> => this.#renameForRemoval(topicId, partition);
    const renaming = id === undefined ? runSteps(steps()) : this.#nameChanges.run(id, steps);
    const removals = await renaming;
    await inEachOnline(this.#folders, async (folder) => {
      const paths = removals.flatMap((each) => (each.folder === folder ? join(folder.path, each.name) : []));
      if (paths.length === 0) return;
      await folder.syncNames();
      folder.removeLater(paths, 0);
    });
  }

  isStalled(id: LogId): boolean {
    return this.#folders.some(
      ({ isStalled, logs, creating }) =>
        isStalled && (logs.has(folderName(id)) || creating.has(folderName(id))),
    );
  }

  /** No log is opened from now on. */
  close(): void {
    this.#isClosed = true;
  }

  /** Resolves once no log of the folder is being created or removed. */
  idle(folder: LogDir): Promise<void> {
    return this.#nameChanges.idle((name) => folder.logs.has(name) || folder.creating.has(name));
  }

  get #online(): LogDir[] {
    return this.#folders.filter((folder) => folder.isOnline);
  }

  *#open(id: LogId, config: TopicConfig): Steps<Log> {
    this.#assertNotClosed();
    const { folder, log } = this.#byId.get(keyOf(id.topicId, id.partition)) ?? (yield* this.#create(id));
    if (!folder.isOnline) throw folder.offlineError();
    log.configure(config);
    return log;
  }

  *#runUnlessClosed(work: () => Promise<void>): Steps<void> {
    this.#assertNotClosed();
    yield work();
  }

  #assertNotClosed(): void {
    if (this.#isClosed) throw new StorageError("offline", "The logs are closed.");
  }

  *#renameForRemoval(topicId: TopicId, partition: number): Steps<Removal[]> {
    const key = keyOf(topicId, partition);
    const location = this.#byId.get(key);
    if (location !== undefined && !location.folder.isOnline) throw location.folder.offlineError();
    const removals: Removal[] = [];
    for (const folder of this.#online) {
      const strays = folder.strays.filter(({ id }) => id.topicId === topicId && id.partition === partition);
      try {
        for (const { id, name } of strays)
          removals.push({ folder, name: yield* folder.rename(id, "delete", name) });
        if (strays.length > 0) folder.strays = folder.strays.filter((stray) => !strays.includes(stray));
        if (location?.folder !== folder) continue;
        removals.push({ folder, name: yield* folder.evict(location.log, "delete") });
        this.#byId.delete(key);
      } catch (error) {
        throw folder.fault(error);
      }
    }
    return removals;
  }

  /** In the preferred folder or else the one with the fewest logs, of those that take writes. If that one fails or is full, in the next. */
  *#create(id: LogId): Steps<LogLocation> {
    const isLegal = topicNameProblem(id.topic) === undefined && isUuid(id.topicId);
    invariant(
      isLegal && Number.isInteger(id.partition) && id.partition >= 0,
      "a log has a legal name and id",
    );
    let fault: StorageError | undefined;
    for (const folder of this.#online) yield* this.#setAsideSameName(folder, id);
    const preferred = this.#preferred.get(folderName(id));
    const byPreference = (a: LogDir, b: LogDir): number =>
      Number(a.isStalled) - Number(b.isStalled) ||
      Number(a.isFull) - Number(b.isFull) ||
      Number(b === preferred) - Number(a === preferred) ||
      a.logs.size + a.creating.size - (b.logs.size + b.creating.size);
    for (const folder of this.#online.sort(byPreference)) {
      this.#assertNotClosed();
      try {
        const location = { folder, log: yield* folder.create(id) };
        this.#byId.set(keyOf(id.topicId, id.partition), location);
        this.#preferred.delete(folderName(id));
        return location;
      } catch (error) {
        fault = folder.fault(error);
      }
    }
    throw fault ?? new StorageError("offline", "log.dirs: every folder has failed.");
  }

  *#setAsideSameName(folder: LogDir, id: LogId): Steps<void> {
    const existing = folder.logs.get(folderName(id));
    if (existing === undefined) return;
    try {
      const name = yield* folder.evict(existing, "stray");
      this.#byId.delete(keyOf(existing.topicId, existing.partition));
      folder.host.logger.warn(`${existing.state.dir} belonged to an earlier topic, and is kept as ${name}.`);
    } catch (error) {
      const fault = folder.fault(error);
      if (folder.isOnline) throw fault;
    }
  }
}
