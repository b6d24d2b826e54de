import { basename, join } from "node:path";
import { type TopicConfig, type TopicId, topicNameProblem } from "@millrace/metadata";
import { isUuid } from "@millrace/protocol";
import { type Host, invariant, type Settings } from "@millrace/runtime";
import type { Disk } from "../disk/disk.ts";
import { OpenFiles } from "../disk/open-files.ts";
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
import { logDirOf, removeUnused } from "./remove-set-aside.ts";
import { type SetAside, setAsideJob } from "./set-aside.ts";

export interface LogStoreOptions {
  readonly host: Host;
  readonly disk: Disk;
  /** Asked again at each use, so the background work follows changes. */
  readonly settings: () => Settings;
}

interface LogLocation {
  readonly folder: LogDir;
  readonly log: PartitionLog;
}

const keyOf = (topicId: TopicId, partition: number): string => `${topicId}:${partition}`;

/** The store over real log folders. `openLogStore` makes one. */
export class LogManager implements LogStore {
  readonly folders: readonly LogDir[];
  readonly #options: LogStoreOptions;
  readonly #context: LogDirContext;
  readonly #tasks: BackgroundTasks;
  readonly #byId = new Map<string, LogLocation>();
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
      await writeIdentity(folder.files, folder.path, folder.identity).catch((error) =>
        Promise.reject(folder.fault(error)),
      );
    }
  }

  async recordBrokerEpoch(epoch: number): Promise<void> {
    await Promise.all(
      this.#online.map((folder) => folder.inBackground(() => recordBrokerEpoch(folder, epoch))),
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

  open({ topicId, topic, partition }: LogId, config: TopicConfig): Log {
    if (this.#closing !== undefined) throw new StorageError("offline", "The logs are closed.");
    const { folder, log } =
      this.#byId.get(keyOf(topicId, partition)) ?? this.#create({ topicId, topic, partition });
    if (!folder.isOnline) throw folder.offlineError();
    log.configure(config);
    return log;
  }

  async remove(topicId: TopicId, partition: number): Promise<void> {
    const key = keyOf(topicId, partition);
    const location = this.#byId.get(key);
    if (location !== undefined && !location.folder.isOnline) throw location.folder.offlineError();
    const removeFrom = async (folder: LogDir): Promise<void> => {
      const strays = folder.strays.filter(({ id }) => id.topicId === topicId && id.partition === partition);
      const names = strays.map(({ id, name }) => folder.rename(id, "delete", name));
      if (strays.length > 0) folder.strays = folder.strays.filter((stray) => !strays.includes(stray));
      if (location?.folder === folder) {
        names.push(folder.evict(location.log, "delete"));
        this.#byId.delete(key);
      }
      if (names.length === 0) return;
      await folder.syncNames();
      folder.removeLater(
        names.map((name) => join(folder.path, name)),
        0,
      );
    };
    await this.#inEachFolder(removeFrom);
  }

  isFull(logDir: string): boolean {
    return this.folders.some((folder) => folder.isFull && folder.path === logDir);
  }

  async findSetAside(isAssigned: (id: LogId) => boolean): Promise<SetAside[]> {
    let found: SetAside[] = [];
    for (const folder of this.#online) {
      const logs = new Map([...folder.logs].map(([name, log]) => [name, isAssigned(log)]));
      const items = await folder.disk
        .run(setAsideJob, { path: folder.path, logs })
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
      return { path: folder.path, failure: folder.failure, totalBytes: -1, usableBytes: -1, ...space, logs };
    });
  }

  checkpoint(): Promise<void> {
    return this.#inEachFolder((folder) => folder.checkpointer.write());
  }

  close({ markClean }: { readonly markClean: boolean }): Promise<void> {
    this.#closing ??= this.#close(markClean);
    return this.#closing;
  }

  abandon(): void {
    this.#closing ??= Promise.resolve();
    this.#stopWork();
    for (const folder of this.folders) folder.release();
    void this.#options.disk.stopIdleThreads();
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
    await Promise.all(
      this.#online.map((folder) => folder.inBackground(() => closeLogDir(folder, markClean))),
    );
    for (const folder of this.folders) folder.release();
    await this.#options.disk.stopIdleThreads();
  }

  #stopWork(): void {
    this.#listeners.length = 0;
    this.#tasks.stop();
    this.#context.flushTimer.stop();
    this.#stopMetrics?.();
  }

  /** In the folder with the fewest logs, of those with room. If that one fails or is full, in the next. */
  #create(id: LogId): LogLocation {
    const isLegal = topicNameProblem(id.topic) === undefined && isUuid(id.topicId);
    invariant(
      isLegal && Number.isInteger(id.partition) && id.partition >= 0,
      "a log has a legal name and id",
    );
    let fault: StorageError | undefined;
    for (const folder of this.#online) this.#setAsideSameName(folder, id);
    const byPreference = (a: LogDir, b: LogDir): number =>
      Number(a.isFull) - Number(b.isFull) || a.logs.size - b.logs.size;
    for (const folder of this.#online.sort(byPreference)) {
      try {
        const location = { folder, log: folder.create(id) };
        this.#byId.set(keyOf(id.topicId, id.partition), location);
        return location;
      } catch (error) {
        fault = folder.fault(error);
      }
    }
    throw fault ?? new StorageError("offline", "log.dirs: every folder has failed.");
  }

  #setAsideSameName(folder: LogDir, id: LogId): void {
    const existing = folder.logs.get(folderName(id));
    if (existing === undefined) return;
    try {
      const name = folder.evict(existing, "stray");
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
