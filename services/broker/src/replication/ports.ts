import type { ClusterLink } from "@millrace/membership";
import type { TopicConfig, TopicId } from "@millrace/metadata";
import type { ErrorCode } from "@millrace/protocol";
import type {
  DeleteSetAsideRequest,
  DeleteSetAsideResponse,
  DescribeStorageResponse,
  Hello,
  RepairReplicaRequest,
  RepairReplicaResponse,
  Route,
} from "@millrace/rpc";
import type { Caller } from "@millrace/security";
import type { Log, LogStore } from "@millrace/storage";

export interface Appended {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
  /** -1 on an error. For a retried batch, where it was first written. */
  readonly baseOffset: number;
  /** The offset after the last record. */
  readonly endOffset: number;
  /** Of the last batch, as it is stored. */
  readonly maxTimestamp: number;
}

/** A partition as this broker leads it, for one leader epoch. */
export interface Leader {
  readonly topic: string;
  readonly topicId: TopicId;
  readonly index: number;
  readonly leaderEpoch: number;
  readonly config: TopicConfig;
  /** For reads, the high watermark and producer state. Only replication changes it. */
  readonly log: Log;
  /** False for good once the epoch has ended. Look the partition up again then. */
  readonly isActive: boolean;
  /** An acks=all write is refused while this holds. */
  readonly isUnderMinIsr: boolean;
  /** False while the high watermark may be behind one that an earlier leader showed (KIP-207). */
  readonly knowsLatestOffset: boolean;
  /** The lowest start offset among live replicas. */
  readonly lowWatermark: number;

  /** Appends checked batches. The buffer is changed in place, and is free again on return. */
  append(batches: Buffer, origin: "client" | "coordinator"): Appended;
  /**
   * Calls back once: with NONE when the high watermark reaches the offset within this epoch, or with the
   * reason why it will not. It may call back at once. The caller keeps the deadline, and cancels through
   * the returned function.
   */
  whenCommitted(endOffset: number, done: (errorCode: ErrorCode) => void): () => void;
  /** The same for acks=1. It calls back at once unless flush.messages calls for a sync first. */
  whenWritten(endOffset: number, done: (errorCode: ErrorCode) => void): () => void;
  /** Tells of each move of the high or low watermark, and of the epoch's end. Returns the way to stop. */
  watch(listener: () => void): () => void;
  /** Moves the start offset, at most to the high watermark. Followers show in `lowWatermark`. */
  deleteRecordsBefore(offset: number): ErrorCode;
}

export type ReplicaReport = Omit<Hello, "role" | "id" | "epoch">;

/** An operator's calls about what is damaged or set aside. Each checks the caller's rights. */
export interface StorageAdmin {
  describe(caller: Caller): Promise<Omit<DescribeStorageResponse, "staleCopies">>;
  deleteSetAside(caller: Caller, request: DeleteSetAsideRequest): Promise<DeleteSetAsideResponse>;
  repair(caller: Caller, request: RepairReplicaRequest): Promise<RepairReplicaResponse>;
}

/** Every replica on this broker. */
export interface Replicas {
  readonly store: LogStore;
  /** BrokerService, for the broker's gRPC server. */
  readonly routes: readonly Route[];
  /** Undefined until `attach`. */
  readonly storageAdmin: StorageAdmin | undefined;
  /** Names the data folders, so that a restarted broker can replace its own stale registration. */
  readonly identity: string;
  /** Throws if the data belongs to another cluster. */
  claimFor(clusterId: string): Promise<void>;
  /** What the next hello says. */
  report(): ReplicaReport;
  /** Starts acting on the link's deltas. Call it before any other listener is added to the link. */
  attach(link: ClusterLink): void;
  /** Or UNKNOWN_TOPIC_OR_PARTITION, NOT_LEADER_OR_FOLLOWER or KAFKA_STORAGE_ERROR. */
  leader(topic: string, index: number): Leader | ErrorCode;
  /** The log of a replica in any role. */
  log(topic: string, index: number): Log | undefined;
  /** Moves leadership away and leaves the ISRs. It gives up, within a limit, if no controller answers. */
  handOver(): Promise<void>;
  /** Closes the logs too. */
  close(): Promise<void>;
}
