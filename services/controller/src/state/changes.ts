import type { Acl, EntityType, MemberKey, Removal } from "@millrace/metadata";
import type { ProducerIdBlock, Tombstone } from "@millrace/zookeeper";
import type { TopicRecord } from "./topic-record.ts";

/** A line that is logged once its batch is stored. */
export interface LogMessage {
  readonly level: "info" | "warn";
  readonly message: string;
}

/** What one batch touched. The values are read from the state when the batch is stored and published. */
export class Changes {
  /** Members whose stored admission changed, by `memberKey`. */
  readonly admissions = new Map<string, MemberKey>();
  /** Members that were added to or removed from the published metadata, by `memberKey`. */
  readonly listings = new Map<string, MemberKey>();
  readonly partitions = new Map<TopicRecord, Set<number>>();
  readonly assignments = new Set<TopicRecord>();
  readonly deletedTopics: { readonly name: string; readonly tombstone: Tombstone }[] = [];
  readonly expiredTombstones: Tombstone[] = [];
  /** By path. */
  readonly configs = new Map<string, { readonly type: EntityType; readonly name: string }>();
  /** By `aclKey`. */
  readonly acls = new Map<string, Acl>();
  readonly removals: Removal[] = [];
  producerIds: ProducerIdBlock | undefined;
  /** The finalized features are to be stored. */
  hasFinalizedFeatures = false;
  /** The features, or the services that they wait for, are to be published. */
  hasFeatureStatus = false;

  /** Whether some partition now waits only for its replicas' logs to be compared. */
  needsUncleanRecovery = false;
  /** Partitions, as TOPIC-INDEX, whose new leader may lack committed records. */
  readonly uncleanElections: string[] = [];
  readonly logMessages: LogMessage[] = [];
}
