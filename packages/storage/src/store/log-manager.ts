import { basename } from "node:path";
import type { TopicConfig, TopicId } from "@millrace/metadata";
import type { MaybePromise } from "@millrace/protocol";
import { type Host, invariant, type Settings } from "@millrace/runtime";
import type { Disk } from "../disk/disk.ts";
import { OpenFiles } from "../disk/open-files.ts";
import { LogDirError } from "../errors.ts";
import { writeIdentity } from "../layout/meta-properties.ts";
import type { Log, LogId } from "../log.ts";
import { BackgroundTasks } from "./background-tasks.ts";
import { recordBrokerEpoch } from "./broker-epochs.ts";
import { FlushTimer } from "./flush-timer.ts";
import { inEachOnline, LogDir, type LogDirContext } from "./log-dir.ts";
import { closeLogDir } from "./log-dir-lifecycle.ts";
import { inventoryOf, reportOf } from "./log-dir-reports.ts";
import { LogMover } from "./log-mover.ts";
import { LogRegistry } from "./log-registry.ts";
import type { HeldReplica, LogDirInventory, LogDirReport, LogStore, LogStoreEvents } from "./log-store.ts";
import { reportMetrics } from "./metrics.ts";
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

/** The store over real log folders. `openLogStore` makes one. */
export class LogManager implements LogStore {
  readonly folders: readonly LogDir[];
  readonly #options: LogStoreOptions;
  readonly #context: LogDirContext;
  readonly #tasks: BackgroundTasks;
  readonly #registry: LogRegistry;
  readonly #mover: LogMover;
  readonly #listeners: LogStoreEvents[] = [];
  #stopMetrics: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: LogStoreOptions, paths: readonly string[]) {
    const { host, disk, settings } = options;
    this.#options = options;
    this.#context = {
      host,
      disk,
      pool: new OpenFiles(
        disk,
        settings()["log.max.open.files"],
        async (path) => disk.reportsVolumeErrors && disk.syncVolume(path),
      ),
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
    this.#registry = new LogRegistry(this.folders);
    this.#mover = new LogMover(host, settings, this.#registry, (log) =>
      this.#emit((events) => events.onMoved?.(log)),
    );
    this.#tasks = new BackgroundTasks(host, settings, this.folders, (log) =>
      this.#emit((events) => events.onStartOffsetMoved?.(log)),
    );
  }

  /** Call once the folders are recovered. */
  start(): void {
    this.#registry.addRecovered();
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

  get paths(): string[] {
    return this.folders.map(({ path }) => path);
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
    return this.#online.map(inventoryOf);
  }

  resumeMoves(): void {
    this.#mover.resume(this.folders);
  }

  forgetVanished(): void {
    for (const folder of this.folders) folder.checkpointer.vanished.clear();
  }

  listen(events: LogStoreEvents): void {
    this.#listeners.push(events);
  }

  list(): HeldReplica[] {
    return this.#registry.list();
  }

  listSetAside(): LogId[] {
    return this.#online.flatMap((folder) => folder.strays.map((stray) => stray.id));
  }

  get(topicId: TopicId, partition: number): Log | undefined {
    return this.#registry.get(topicId, partition);
  }

  open(id: LogId, config: TopicConfig): MaybePromise<Log> {
    return this.#registry.open(id, config);
  }

  listOpening(): LogId[] {
    return this.#registry.listOpening();
  }

  whenOpened(): Promise<void> {
    return this.#registry.whenOpened();
  }

  remove(topicId: TopicId, partition: number): Promise<void> {
    return this.#registry.remove(topicId, partition);
  }

  move(id: LogId, path: string): void {
    this.#mover.move(id, this.#folderAt(path));
  }

  preferFolder(name: Omit<LogId, "topicId">, path: string): void {
    const folder = this.#folderAt(path);
    if (!folder.isOnline) throw folder.offlineError();
    this.#registry.prefer(name, folder);
  }

  isFull(logDir: string): boolean {
    return this.folders.some((folder) => folder.isFull && folder.path === logDir);
  }

  isStalled(id: LogId): boolean {
    return this.#registry.isStalled(id);
  }

  async findSetAside(isAssigned: (id: LogId) => boolean): Promise<SetAside[]> {
    let found: SetAside[] = [];
    for (const folder of this.#online.filter(({ isStalled }) => !isStalled)) {
      const logs = new Map([...folder.logs].map(([name, log]) => [name, isAssigned(log)]));
      const items = await folder.folderWriter
        .runJob(setAsideJob, { path: folder.path, logs })
        .catch((error) => Promise.reject(folder.fault(error)));
      const inUse = new Set(this.#mover.futuresIn(folder).map(({ path }) => path));
      found = found.concat(items.filter(({ path }) => !inUse.has(path)));
    }
    return found;
  }

  removeSetAside(item: SetAside, isAssigned: (id: LogId) => boolean): Promise<void> {
    return inEachOnline(this.folders, async (folder) => {
      if (folder.path !== logDirOf(item)) return;
      if (item.kind !== "unassigned") return removeUnused(folder, item);
      const log = folder.logs.get(basename(item.path));
      if (log === undefined || isAssigned(log)) return;
      await this.remove(log.topicId, log.partition);
      await folder.removeDue();
    });
  }

  describeDirs(): LogDirReport[] {
    return this.folders.map((folder) => reportOf(folder, this.#mover.futuresIn(folder)));
  }

  checkpoint(logDirs?: readonly string[]): Promise<void> {
    return inEachOnline(this.folders, async ({ path, checkpointer }) => {
      // A log that is about to move here may be one of those that are meant.
      if (logDirs?.includes(path) !== false || checkpointer.standby.size > 0) await checkpointer.write();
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

  #folderAt(path: string): LogDir {
    const folder = this.folders.find((each) => each.path === path);
    invariant(folder, "the path is an entry of log.dirs");
    return folder;
  }

  async #close(markClean: boolean): Promise<void> {
    this.#stopWork();
    const closeOne = async (folder: LogDir): Promise<void> => {
      await this.#registry.idle(folder);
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
    this.#registry.close();
    this.#mover.close();
    this.#listeners.length = 0;
    this.#tasks.stop();
    this.#context.flushTimer.stop();
    this.#stopMetrics?.();
  }

  #emit(notify: (events: LogStoreEvents) => void): void {
    if (this.#listeners.length === 0) return;
    this.#options.host.clock.soon(() => {
      for (const events of this.#listeners) notify(events);
    });
  }
}
