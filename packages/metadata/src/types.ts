/** These shapes are also the messages of metadata.proto, so a delta travels without conversion. */
import type { ClusterFeatures } from "./features.ts";

export type BrokerId = number;
/** A Kafka UUID in its 22-character base64url form. */
export type TopicId = string;
export type Role = "broker" | "controller" | "coordinator" | "gateway";

/** No broker, or no coordinator. */
export const NOBODY = -1;

/** A position in the metadata stream, ordered by controller epoch and then by sequence. */
export interface Position {
  readonly controllerEpoch: number;
  readonly sequence: number;
}

export interface Endpoint {
  readonly listener: string;
  readonly securityProtocol: string;
  readonly host: string;
  readonly port: number;
}

export interface MemberKey {
  readonly role: Role;
  readonly id: number;
}

/** One incarnation of a service. */
export interface Member extends MemberKey {
  /** The creation zxid of its registration. */
  readonly epoch: number;
  /** The host:port of its gRPC server. */
  readonly rpcAddress: string;
  /** Empty when it has none. */
  readonly rack: string;
  /** A broker's advertised listeners, or a gateway's "http" and "grpc" addresses. */
  readonly endpoints: readonly Endpoint[];
  /** Settings given to a broker that the controller acts on, such as num.partitions. */
  readonly defaults: Readonly<Record<string, string>>;
}

/**
 * - `absent`: its folder is gone or has no topic id, or the broker has another disk.
 * - `old-copy`: it is in an older copy of the broker's log folder.
 * - `truncated`: it ends, or has a bad batch, before the point to which it was synced.
 */
export type MissingCause = "absent" | "old-copy" | "truncated";

/** A replica that lacks records which were safely on its disk. */
export interface MissingReplica {
  readonly brokerId: BrokerId;
  /** A `MissingCause`. */
  readonly cause: string;
  /** The replica is complete in a log folder that was used in this broker epoch. -1 if no such epoch is known. */
  readonly lastWholeEpoch: number;
}

export interface PartitionState {
  readonly index: number;
  /** In preference order. During a reassignment, both the old and the new. */
  readonly replicas: readonly BrokerId[];
  readonly adding: readonly BrokerId[];
  readonly removing: readonly BrokerId[];
  readonly leader: BrokerId;
  /** Rises when the leader or its incarnation changes, a replica loses data, or the coordinator changes. */
  readonly leaderEpoch: number;
  /** Rises with every change of this state. */
  readonly partitionEpoch: number;
  readonly isr: readonly BrokerId[];
  /** Kafka's ELR. The high watermark has not moved since they left the ISR, so they hold every committed record. */
  readonly eligible: readonly BrokerId[];
  /** Kafka's last known ELR: were in the ISR or eligible, and restarted uncleanly before the high watermark moved. */
  readonly lastKnown: readonly BrokerId[];
  /** Replicas in a failed log folder. */
  readonly offline: readonly BrokerId[];
  /** The owner of an internal partition, whose owner epoch is the leader epoch. Otherwise NOBODY. */
  readonly coordinator: number;
  /** min.insync.replicas in force. It travels with the ISR, because `eligible` is sound only if both agree. */
  readonly minIsr: number;
  /** Each stays listed until it is in sync again, or its broker returns with the data. */
  readonly missing: readonly MissingReplica[];
  /** The leader epoch that began with the last unclean election, or 0. */
  readonly uncleanEpoch: number;
}

/** A new topic with all of its partitions, or a known one with those that changed or were added. */
export interface TopicDelta {
  readonly id: TopicId;
  readonly name: string;
  readonly partitions: readonly PartitionState[];
}

export const ENTITY_TYPES = ["topics", "brokers", "users", "clients", "groups", "ips", "tokens"] as const;

export type EntityType = (typeof ENTITY_TYPES)[number];

export function byEntityType<Value>(initial: () => Value): Record<EntityType, Value> {
  return Object.fromEntries(ENTITY_TYPES.map((type) => [type, initial()])) as Record<EntityType, Value>;
}

/**
 * The whole of /config/TYPE/NAME. No values means that it is gone.
 * A group's name is its id. Any other name is escaped, as it stands in the path.
 * Delegation tokens travel in this form too, though their nodes are elsewhere.
 */
export interface EntityConfig {
  readonly type: EntityType;
  readonly name: string;
  readonly values: Readonly<Record<string, string>>;
}

/** The numbers are those of Kafka's protocol. */
export interface Acl {
  readonly resourceType: number;
  readonly resourceName: string;
  readonly patternType: number;
  readonly principal: string;
  readonly host: string;
  readonly operation: number;
  readonly permissionType: number;
}

/** The controller's order to one broker to delete a replica's data. Nothing else deletes one. */
export interface Removal {
  readonly topicId: TopicId;
  readonly partition: number;
  readonly brokerId: BrokerId;
}

export interface MetadataDelta {
  readonly position: Position;
  /** A snapshot replaces everything that came before. */
  readonly isSnapshot: boolean;
  readonly clusterId: string;
  readonly controllerId: number;
  /** Members that became live. */
  readonly members: readonly Member[];
  readonly departed: readonly MemberKey[];
  readonly topics: readonly TopicDelta[];
  readonly deletedTopicIds: readonly TopicId[];
  readonly configs: readonly EntityConfig[];
  readonly addedAcls: readonly Acl[];
  readonly removedAcls: readonly Acl[];
  /** In a snapshot, the replicas that the broker reported in its `Hello` and no longer needs. */
  readonly removals: readonly Removal[];
  /** Null when they have not changed, and always from a controller of release 0.1.0. */
  readonly features: ClusterFeatures | null;
}

/** The lists of a delta that changes nothing. */
export const NO_CHANGES = {
  members: [],
  departed: [],
  topics: [],
  deletedTopicIds: [],
  configs: [],
  addedAcls: [],
  removedAcls: [],
  removals: [],
  features: null,
} as const satisfies Partial<MetadataDelta>;

/** Some partitions of one topic. */
export interface ReplicaSet {
  readonly topicId: TopicId;
  readonly partitions: readonly number[];
}
