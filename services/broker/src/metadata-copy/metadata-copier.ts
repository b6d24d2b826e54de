import type { ClusterLink } from "@millrace/membership";
import {
  type BrokerId,
  type ClusterImage,
  ENTITY_TYPES,
  INITIAL_POSITION,
  type MetadataDelta,
  type TopicId,
} from "@millrace/metadata";
import type { Host } from "@millrace/runtime";
import type { FileSystem, LogStore } from "@millrace/storage";
import {
  epochEntryName,
  epochOfEntry,
  type History,
  MAX_TOMBSTONES,
  type MetadataCopy,
  newerOf,
  positionOfImage,
  type RecoverySource,
  type SeenPosition,
} from "@millrace/zookeeper";
import { CopyWriter, type StaleCopy } from "./copy-writer.ts";
import { readStoredMetadata } from "./files.ts";

export interface MetadataCopierOptions {
  readonly host: Host;
  readonly files: FileSystem;
  readonly store: LogStore;
  readonly brokerId: BrokerId;
}

/** Keeps a copy of the metadata in the broker's log folders, from which `millrace recover` rebuilds ZooKeeper. */
export class MetadataCopier {
  /** How far the broker had come before this start. */
  readonly seenBefore: SeenPosition | undefined;

  readonly #options: MetadataCopierOptions;
  readonly #deletedTopicIds: Set<TopicId>;
  #folders: readonly string[];
  /** Held only until the first snapshot. */
  #copyBefore: MetadataCopy | undefined;
  readonly #topicIds: Set<TopicId>;
  #epochHistory: readonly string[] = [];
  #highestMemberEpoch: number;
  #image: ClusterImage | undefined;
  #writer: CopyWriter | undefined;
  #stopMetric: (() => void) | undefined;

  constructor(options: MetadataCopierOptions) {
    const { host, files, store } = options;
    this.#options = options;
    this.#folders = store.describeDirs().flatMap(({ path, failure }) => (failure === undefined ? path : []));
    store.listen({
      onFolderFailed: (path) => {
        this.#folders = this.#folders.filter((folder) => folder !== path);
      },
    });
    const used = store.clusterId === undefined ? [] : this.#folders;
    const { copy, seen } = readStoredMetadata(files, used, store.clusterId, (message) =>
      host.logger.warn(message),
    );
    this.seenBefore = seen;
    this.#copyBefore = copy;
    this.#deletedTopicIds = new Set(copy?.deletedTopicIds);
    this.#topicIds = new Set(copy?.topics.map(({ id }) => id));
    this.#highestMemberEpoch = copy?.highestMemberEpoch ?? 0;
  }

  /** Call it before the ReplicaManager is created. */
  attach(link: ClusterLink): void {
    const { image } = link;
    const writer = new CopyWriter({
      ...this.#options,
      folders: () => this.#folders,
      writers: new Map(this.#options.store.describeDirs().map(({ path, writer }) => [path, writer])),
      takeCopy: () => this.copyOf(image),
    });
    this.#writer = writer;
    this.#stopMetric = this.#options.host.metrics.gauge(
      "millrace_broker_metadata_copy_lag_seconds",
      (report) => {
        for (const folder of this.#folders) report(writer.lagMs(folder) / 1000, folder);
      },
    );
    link.onDelta((delta) => {
      this.#image = image;
      this.#copyBefore = undefined;
      this.#track(delta, image);
      writer.onChange(delta);
    });
  }

  onStoreChecked({ epochHistory }: History): void {
    this.#epochHistory = epochHistory;
  }

  /** All that this broker can tell a recovery. */
  source(): RecoverySource {
    const { store, brokerId } = this.#options;
    const image = this.#image;
    return {
      brokerId,
      copy: image === undefined ? this.#copyBefore : this.copyOf(image),
      position: newerOf(image && positionOfImage(image), this.seenBefore)?.position ?? INITIAL_POSITION,
      logs: store.list().map(({ topicId, topic, partition }) => ({
        topicId,
        topic,
        partition,
        lastEpoch: store.get(topicId, partition)?.lastEpoch,
      })),
      listsAllLogs: !store.hasOfflineFolder,
      isFinal: true,
    };
  }

  staleCopies(): StaleCopy[] {
    return this.#writer?.staleCopies() ?? [];
  }

  async close(): Promise<void> {
    this.#stopMetric?.();
    await this.#writer?.close();
  }

  #track({ isSnapshot, topics, deletedTopicIds, members }: MetadataDelta, image: ClusterImage): void {
    const deleted = this.#deletedTopicIds;
    // A snapshot names no deletions, but it comes from a store that holds all that this broker saw before.
    const gone = isSnapshot ? [...this.#topicIds].filter((id) => !image.topicById(id)) : deletedTopicIds;
    for (const id of gone) {
      deleted.add(id);
      this.#topicIds.delete(id);
    }
    for (const { id } of topics) {
      this.#topicIds.add(id);
      deleted.delete(id);
    }
    for (const oldest of deleted) {
      if (deleted.size <= MAX_TOMBSTONES) break;
      deleted.delete(oldest);
    }
    for (const { epoch } of members) this.#highestMemberEpoch = Math.max(this.#highestMemberEpoch, epoch);
  }

  copyOf(image: ClusterImage): MetadataCopy {
    const { host, store, brokerId } = this.#options;
    const { clusterId, position } = image;
    const earlier = this.#epochHistory.filter((name) => epochOfEntry(name) < position.controllerEpoch);
    return {
      clusterId,
      brokerId,
      directoryIds: store.directoryIds,
      position,
      writtenMs: host.clock.nowMs(),
      terms: [...earlier, epochEntryName(position)],
      brokerIds: [...image.members("broker").keys()],
      highestMemberEpoch: this.#highestMemberEpoch,
      topics: [...image.topics.values()].map(({ id, name, partitions }) => ({
        id,
        name,
        partitions: [...partitions],
      })),
      configs: ENTITY_TYPES.flatMap((type) =>
        [...image.configs(type)].map(([name, values]) => ({ type, name, values })),
      ),
      acls: [...image.acls.values()],
      deletedTopicIds: [...this.#deletedTopicIds],
    };
  }
}
