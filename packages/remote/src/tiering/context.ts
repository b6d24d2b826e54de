import type { TopicConfig, TopicId } from "@millrace/metadata";
import type { Host, Settings } from "@millrace/runtime";
import type { Log } from "@millrace/storage";
import type { ObjectStore } from "../stores/object-store.ts";

export const MIB = 1024 * 1024;

/** A partition as this broker leads it, for one leader epoch. */
export interface TieredLeader {
  readonly log: Log;
  readonly config: TopicConfig;
  readonly leaderEpoch: number;
  /** The leader epoch that began with the last unclean election, or 0. */
  readonly uncleanEpoch: number;
  readonly isActive: boolean;
  /** Tells followers and waiting fetches of the log's start offset and tiered offset. */
  notifyOffsetsChanged(): void;
}

export interface ClusterView {
  /** Resolves with whether this broker now has all the metadata that was stored before the call. */
  catchUp(): Promise<boolean>;
  hasTopic(id: TopicId): boolean;
  /** Those that the controller says it has deleted. None while it does not answer. */
  findDeleted(ids: readonly TopicId[]): Promise<readonly TopicId[]>;
  /** True for one live broker. */
  removesDeletedTopics(): boolean;
}

export interface LayoutSizes {
  /** One batch may be larger than either of these. */
  readonly blockBytes: number;
  readonly segmentBytes: number;
  /** A page takes over the manifest's oldest segments once there are this many. */
  readonly segmentsPerPage: number;
}

export const LAYOUT_SIZES: LayoutSizes = { blockBytes: MIB, segmentBytes: 8 * MIB, segmentsPerPage: 128 };

export interface RemoteLogOptions {
  readonly host: Host;
  readonly store: ObjectStore;
  readonly cluster: ClusterView;
  /** Tests make them small. Readers need not know them. */
  readonly sizes?: LayoutSizes;
  /** With the dynamic broker configs that are in force now. */
  settings(): Settings;
}

/** The least time for which objects that have left their log stay. It is 0 only while backups are off. */
export function keepMsOf(settings: Settings): number {
  return settings["remote.backup.interval.ms"] > 0 ? Math.max(settings["remote.backup.retention.ms"], 1) : 0;
}
