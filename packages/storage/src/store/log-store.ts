import type { TopicConfig, TopicId } from "@millrace/metadata";
import type { MaybePromise } from "@millrace/protocol";
import type { FolderWriter } from "../disk/folder-writer.ts";
import type { Damage, Log, LogId } from "../log.ts";
import type { SetAside } from "./set-aside.ts";

export interface HeldReplica extends LogId {
  /** `offline` ones were in a folder that failed while running. */
  readonly state: "intact" | "damaged" | "offline";
}

/** A replica that is being moved to a folder. */
export interface FutureReplica extends LogId {
  /** Its `-future` folder. */
  readonly path: string;
  /** Of the batches that have been copied. */
  readonly sizeBytes: number;
  /** About how many offsets have not. */
  readonly offsetLag: number;
}

export interface LogDirReport {
  readonly path: string;
  /** Why it is offline, or undefined. */
  readonly failure: string | undefined;
  readonly isStalled: boolean;
  /** What waits for its writer thread. */
  readonly queuedBytes: number;
  /** For other files that the broker keeps in the folder. */
  readonly writer: FolderWriter;
  /** Both are -1 when it is offline. */
  readonly totalBytes: number;
  readonly usableBytes: number;
  readonly logs: readonly Log[];
  readonly futures: readonly FutureReplica[];
}

/** What shows whether a log folder is the one that the broker last ran on, with all that it then held. */
export interface LogDirInventory {
  readonly directoryId: string;
  /** The latest broker epochs that ran on it, the oldest first. */
  readonly brokerEpochs: readonly number[];
  readonly logs: readonly LogId[];
  /** Damaged logs that lack more than an unsynced tail. */
  readonly truncated: readonly LogId[];
  /** Names of partition folders that had records, and are gone or have no topic id. */
  readonly vanished: readonly string[];
}

/** Each is called on a later turn of the event loop, never from inside a call to the store or a log. */
export interface LogStoreEvents {
  onFolderFailed?(path: string, replicas: readonly LogId[]): void;
  /** The answer of `isFull` changed for some folder. */
  onFullChanged?(): void;
  /** A folder stalled, or takes writes again. */
  onStalledChanged?(): void;
  onDamaged?(log: Log, damage: Damage): void;
  /** The log is now in another folder. */
  onMoved?(log: Log): void;
  /** Retention moved the log's start offset, or its local start offset. */
  onStartOffsetMoved?(log: Log): void;
}

/** Every log of one broker. `openLogStore` locks the folders and recovers what they hold. */
export interface LogStore {
  /** Every folder was closed with `markClean` by its last user. False for a new or emptied folder. */
  readonly wasCleanShutdown: boolean;
  /** No folder had been used before. */
  readonly isNew: boolean;
  /** The entries of log.dirs, as absolute paths. */
  readonly paths: readonly string[];
  /** From meta.properties. Undefined until the first `bindCluster`. */
  readonly clusterId: string | undefined;
  /** Stays the same for as long as the broker keeps its data, and so tells a restart from another broker with its id. */
  readonly directoryIds: readonly string[];
  /** While true, a replica that is not listed may be in a folder that cannot be read. */
  readonly hasOfflineFolder: boolean;

  /** Writes the cluster id to new folders. Rejects with a LogDirError if one has another. */
  bindCluster(clusterId: string): Promise<void>;
  /** Writes the epoch to each folder that has room for it. Call it before anything is written under that epoch. */
  recordBrokerEpoch(epoch: number): Promise<void>;
  /** One for each folder that is online. */
  inventory(): LogDirInventory[];
  /** Lets the checkpoints forget the vanished logs, once a controller has heard of them. */
  forgetVanished(): void;
  /** Takes up the moves that a stop cut short. Call it when the metadata comes, since that may hold their throttle. */
  resumeMoves(): void;
  listen(events: LogStoreEvents): void;

  list(): HeldReplica[];
  /** Replicas whose name was taken by a newer topic. They stay on disk until `remove`. */
  listSetAside(): LogId[];
  /** Undefined when it is not held, or offline. */
  get(topicId: TopicId, partition: number): Log | undefined;
  /**
   * Gives the log, creating it if need be, and applies the config. Retention and compaction leave a log
   * alone until it has one. Throws a StorageError when the replica is offline or there is no room.
   * It gives a promise only while a writer thread makes the log's folder, or frees its name.
   */
  open(id: LogId, config: TopicConfig): MaybePromise<Log>;
  /** Logs for which `open` has given a promise that is still pending. */
  listOpening(): LogId[];
  /** Waits for those, but for no folder that is stalled. */
  whenOpened(): Promise<void>;
  /** The log is gone at once, and for good when this resolves. An unknown one is no error. */
  remove(topicId: TopicId, partition: number): Promise<void>;

  /**
   * Starts to move a log to one of `paths`, in place of any earlier move. The `Log` stays the same, and in use.
   * Throws a StorageError if either folder is offline, or the target has no room.
   */
  move(id: LogId, path: string): void;
  /** A log of this name that is created later goes to this one of `paths`. Throws a StorageError if that is offline. */
  preferFolder(name: Omit<LogId, "topicId">, path: string): void;

  /** True from a write to the folder that found no room, until it has enough again. */
  isFull(logDir: string): boolean;
  /** Whether the log is in, or waits for, a folder where a write has passed log.dir.stall.timeout.ms. */
  isStalled(id: LogId): boolean;
  /** All that the online folders keep for the operator. It reads every partition's folder. */
  findSetAside(isAssigned: (id: LogId) => boolean): Promise<SetAside[]>;
  /** Takes what `findSetAside` gave, and leaves it alone if it has come into use since. */
  removeSetAside(item: SetAside, isAssigned: (id: LogId) => boolean): Promise<void>;

  describeDirs(): LogDirReport[];
  /** Writes the checkpoints now, and not at the next interval: of the given folders, or else of all. */
  checkpoint(logDirs?: readonly string[]): Promise<void>;
  /** Syncs every log and releases the folders. */
  close(options: { readonly markClean: boolean }): Promise<void>;
  /** Releases the folders and stops all work with no further write, as a crash would. */
  abandon(): void;
}
