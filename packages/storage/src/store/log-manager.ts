import { basename, join } from "node:path";
import { type TopicConfig, type TopicId, topicNameProblem } from "@millrace/metadata";
import { isUuid, type MaybePromise } from "@millrace/protocol";
import { type Host, invariant, type Settings } from "@millrace/runtime";
import type { Disk } from "../disk/disk.ts";
import { OpenFiles } from "../disk/open-files.ts";
import { runSteps, type Steps } from "../disk/steps.ts";
import { LogDirError, StorageError } from "../errors.ts";
import { writeIdentity } from "../layout/meta-properties.ts";
import { folderName } from "../layout/partition-folder.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import type { Log, LogId } from "../log.ts";
import { BackgroundTasks } from "./background-tasks.ts";
import { recordBrokerEpoch } from "./broker-epochs.ts";
import { FlushTimer } from "./flush-timer.ts";
import { LogDir, type LogDirContext } from "./log-dir.ts";
import { closeLogDir } from "./log-dir-lifecycle.ts";
import type { HeldReplica, LogDirInventory, LogDirReport, LogStore, LogStoreEvents } from "./log-store.ts";
import { reportMetrics } from "./metrics.ts";
import { NameChanges } from "./name-changes.ts";
import { logDirOf, removeUnused } from "./remove-set-aside.ts";
import { type SetAside, setAsideJob } from "./set-aside.ts";

export interface LogStoreOptions {
  readonly host: Host;
  readonly disk: Disk;
  /** Asked again at each use, so the background work follows changes. */
  readonly settings: () => Settings;
  /** Whether each folder is changed on a thread of its own. Otherwise a slow disk holds up the event loop. */
  readonly usesWriterThreads?: boolean;
}

interface LogLocation {
  readonly folder: LogDir;
  readonly log: PartitionLog;
}

/** A partition's folder that has been renamed, and is to be deleted. */
interface Removal {
  readonly folder: LogDir;
  readonly name: string;
}

const keyOf = (topicId: TopicId, partition: number): string => `${topicId}:${partition}`;

/** The store over real log folders. `openLogStore` makes one. */
export class LogManager implements LogStore {
  readonly folders: readonly LogDir[];
  readonly #options: LogStoreOptions;
  readonly #context: LogDirContext;
  readonly #tasks: BackgroundTasks;
  readonly #byId = new Map<string, LogLocation>();
  readonly #nameChanges = new NameChanges();
  readonly #opening = new Map<string, { readonly id: LogId; readonly log: Promise<Log> }>();
  readonly #listeners: LogStoreEvents[] = [];
  #stopMetrics: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: LogStoreOptions, paths: readonly string[]) {
    const { host, disk, settings } = options;
    this.#options = options;
    this.#context = {
      host,
      disk,
      pool: new OpenFiles(disk, settings()["log.max.open.files"]),
      flushTimer: new FlushTimer(host.clock),
      onFailed: ({ path, logs }) => {
        const ids = [...logs.values()].map(({ state }) => state.id);
        this.#emit((events) => events.onFolderFailed?.(path, ids));
      },
      onFullChanged: () => this.#emit((events) => events.onFullChanged?.()),
      onStalledChanged: () => this.#emit((events) => events.onStalledChanged?.()),
      onDamaged: (log, damage) => this.#emit((events) => log.damage && events.onDamaged?.(log, damage)),
    };
    this.folders = paths.map((path) => new LogDir(this.#context, path));
    this.#tasks = new BackgroundTasks(host, settings, this.folders, (log) =>
      this.#emit((events) => events.onStartOffsetMoved?.(log)),
    );
  }

  /** Call once the folders are recovered. */
  start(): void {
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
    this.#tasks.start();
    const { usesWriterThreads, settings } = this.#options;
    for (const folder of usesWriterThreads ? this.#online : [])
      folder.startWriterThread(() => settings()["log.dir.stall.timeout.ms"]);
    this.#stopMetrics = reportMetrics(this.#options.host.metrics, this, this.#context.pool);
  }

  get wasCleanShutdown(): boolean {
    return this.folders.every((folder) => folder.wasClean);
  }

  get isNew(): boolean {
    return this.folders.every((folder) => folder.isNew);
  }

  get clusterId(): string | undefined {
    return this.folders.find((folder) => folder.identity?.clusterId !== undefined)?.identity?.clusterId;
  }

  get directoryIds(): string[] {
    return this.folders.flatMap((folder) => folder.identity?.directoryId ?? []);
  }

  get hasOfflineFolder(): boolean {
    return this.folders.some((folder) => folder.failure !== undefined);
  }

  async bindCluster(clusterId: string): Promise<void> {
    for (const { path, identity } of this.folders) {
      if (identity?.clusterId === undefined || identity.clusterId === clusterId) continue;
      throw new LogDirError(
        `log.dirs: ${path} belongs to cluster ${identity.clusterId}, and this is cluster ${clusterId}. ` +
          "Check zookeeper.connect, or use an empty folder.",
      );
    }
    for (const folder of this.#online) {
      if (folder.identity === undefined || folder.identity.clusterId !== undefined) continue;
      folder.identity = { ...folder.identity, clusterId };
      await writeIdentity(folder.writer, folder.path, folder.identity).catch((error) =>
        Promise.reject(folder.fault(error)),
      );
    }
  }

  async recordBrokerEpoch(epoch: number): Promise<void> {
    await Promise.all(
      this.#online.map((folder) => {
        const { folderWriter, identityMutex } = folder;
        const recording = folder.inBackground(() =>
          identityMutex.run(() => recordBrokerEpoch(folder, epoch)),
        );
        // A stalled folder stays so, and takes no new records, until it has the epoch.
        folderWriter.watch(recording);
        return folderWriter.unlessStalled(recording);
      }),
    );
  }

  inventory(): LogDirInventory[] {
    return this.#online.map(({ identity, logs, checkpointer }) => {
      const states = [...logs.values()].map(({ state }) => state);
      const truncated = states.filter(
        ({ damage, unsyncedTailDamage }) =>
          damage && damage.kind !== "corrupt" && damage !== unsyncedTailDamage,
      );
      return {
        directoryId: identity?.directoryId ?? "",
        brokerEpochs: identity?.brokerEpochs ?? [],
        logs: states.map(({ id }) => id),
        truncated: truncated.map(({ id }) => id),
        vanished: [...checkpointer.vanished.keys()],
      };
    });
  }

  forgetVanished(): void {
    for (const folder of this.folders) folder.checkpointer.vanished.clear();
  }

  listen(events: LogStoreEvents): void {
    this.#listeners.push(events);
  }

  list(): HeldReplica[] {
    return [...this.#byId.values()].map(({ folder, log }) => ({
      ...log.state.id,
      state: folder.failure !== undefined ? "offline" : log.damage === undefined ? "intact" : "damaged",
    }));
  }

  listSetAside(): LogId[] {
    return this.#online.flatMap((folder) => folder.strays.map((stray) => stray.id));
  }

  get(topicId: TopicId, partition: number): Log | undefined {
    const location = this.#byId.get(keyOf(topicId, partition));
    return location?.folder.isOnline ? location.log : undefined;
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
    const healthy = this.folders.filter(({ isStalled }) => !isStalled);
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
    await this.#inEachFolder(async (folder) => {
      const paths = removals.flatMap((each) => (each.folder === folder ? join(folder.path, each.name) : []));
      if (paths.length === 0) return;
      await folder.syncNames();
      folder.removeLater(paths, 0);
    });
  }

  isFull(logDir: string): boolean {
    return this.folders.some((folder) => folder.isFull && folder.path === logDir);
  }

  isStalled(id: LogId): boolean {
    return this.folders.some(
      ({ isStalled, logs, creating }) =>
        isStalled && (logs.has(folderName(id)) || creating.has(folderName(id))),
    );
  }

  async findSetAside(isAssigned: (id: LogId) => boolean): Promise<SetAside[]> {
    let found: SetAside[] = [];
    for (const folder of this.#online.filter(({ isStalled }) => !isStalled)) {
      const logs = new Map([...folder.logs].map(([name, log]) => [name, isAssigned(log)]));
      const items = await folder.folderWriter
        .runJob(setAsideJob, { path: folder.path, logs })
        .catch((error) => Promise.reject(folder.fault(error)));
      found = found.concat(items);
    }
    return found;
  }

  removeSetAside(item: SetAside, isAssigned: (id: LogId) => boolean): Promise<void> {
    return this.#inEachFolder(async (folder) => {
      if (folder.path !== logDirOf(item)) return;
      if (item.kind !== "unassigned") return removeUnused(folder, item);
      const log = folder.logs.get(basename(item.path));
      if (log === undefined || isAssigned(log)) return;
      await this.remove(log.topicId, log.partition);
      await folder.removeDue();
    });
  }

  describeDirs(): LogDirReport[] {
    return this.folders.map((folder) => {
      const space = folder.space();
      const logs = space === undefined ? [] : [...folder.logs.values()];
      const { path, failure, isStalled, folderWriter: writer } = folder;
      const queuedBytes = writer.appendBuffer?.heldBytes ?? 0;
      return {
        path,
        failure,
        isStalled,
        queuedBytes,
        writer,
        totalBytes: -1,
        usableBytes: -1,
        ...space,
        logs,
      };
    });
  }

  checkpoint(logDirs?: readonly string[]): Promise<void> {
    return this.#inEachFolder(async ({ path, checkpointer }) => {
      if (logDirs?.includes(path) !== false) await checkpointer.write();
    });
  }

  close({ markClean }: { readonly markClean: boolean }): Promise<void> {
    this.#closing ??= this.#close(markClean);
    return this.#closing;
  }

  abandon(): void {
    this.#closing ??= Promise.resolve();
    this.#stopWork();
    void this.#release();
  }

  get #online(): LogDir[] {
    return this.folders.filter((folder) => folder.isOnline);
  }

  async #inEachFolder(work: (folder: LogDir) => Promise<void>): Promise<void> {
    await Promise.all(
      this.#online.map((folder) => work(folder).catch((error) => Promise.reject(folder.fault(error)))),
    );
  }

  async #close(markClean: boolean): Promise<void> {
    this.#stopWork();
    const closeOne = async (folder: LogDir): Promise<void> => {
      await this.#nameChanges.idle((name) => folder.logs.has(name) || folder.creating.has(name));
      await closeLogDir(folder, markClean);
    };
    await Promise.all(this.#online.map((folder) => folder.inBackground(() => closeOne(folder))));
    await this.#release();
  }

  async #release(): Promise<void> {
    for (const folder of this.folders) folder.release();
    const stopping = this.folders.map(({ folderWriter }) => folderWriter.stop());
    await Promise.all([...stopping, this.#options.disk.stopIdleThreads()]);
  }

  #stopWork(): void {
    this.#listeners.length = 0;
    this.#tasks.stop();
    this.#context.flushTimer.stop();
    this.#stopMetrics?.();
  }

  *#open(id: LogId, config: TopicConfig): Steps<Log> {
    this.#assertNotClosing();
    const { folder, log } = this.#byId.get(keyOf(id.topicId, id.partition)) ?? (yield* this.#create(id));
    if (!folder.isOnline) throw folder.offlineError();
    log.configure(config);
    return log;
  }

  #assertNotClosing(): void {
    if (this.#closing !== undefined) throw new StorageError("offline", "The logs are closed.");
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

  /** In the folder with the fewest logs, of those that take writes. If that one fails or is full, in the next. */
  *#create(id: LogId): Steps<LogLocation> {
    const isLegal = topicNameProblem(id.topic) === undefined && isUuid(id.topicId);
    invariant(
      isLegal && Number.isInteger(id.partition) && id.partition >= 0,
      "a log has a legal name and id",
    );
    let fault: StorageError | undefined;
    for (const folder of this.#online) yield* this.#setAsideSameName(folder, id);
    const byPreference = (a: LogDir, b: LogDir): number =>
      Number(a.isStalled) - Number(b.isStalled) ||
      Number(a.isFull) - Number(b.isFull) ||
      a.logs.size + a.creating.size - (b.logs.size + b.creating.size);
    for (const folder of this.#online.sort(byPreference)) {
      this.#assertNotClosing();
      try {
        const location = { folder, log: yield* folder.create(id) };
        this.#byId.set(keyOf(id.topicId, id.partition), location);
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

  #emit(notify: (events: LogStoreEvents) => void): void {
    if (this.#listeners.length === 0) return;
    this.#options.host.clock.soon(() => {
      for (const events of this.#listeners) notify(events);
    });
  }
}
