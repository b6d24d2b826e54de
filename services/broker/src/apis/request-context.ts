import type { ClusterLink } from "@millrace/membership";
import type { BrokerId, ClusterImage } from "@millrace/metadata";
import { apiDefinerFor, ErrorCode, type Operation, ResourceType } from "@millrace/protocol";
import type { ProduceValidator } from "@millrace/records";
import type { Host, Settings } from "@millrace/runtime";
import type { Caller, Callers, Quotas, TokenKeys } from "@millrace/security";
import type { Slice } from "@millrace/storage";
import type { FetchSessions } from "../fetch/sessions.ts";
import type { CoordinatorClient } from "../forwarding/coordinator-client.ts";
import type { Precondition } from "../produce/partition-write.ts";
import type { ProducerChurn } from "../produce/producer-churn.ts";
import type { ProducerIdManager } from "../produce/producer-id-manager.ts";
import type { SchemaChecks } from "../produce/schema-checks.ts";
import type { VerificationGuards } from "../produce/verification-guards.ts";
import type { Purgatory } from "../purgatory/purgatory.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { ReplicaManager } from "../replication/replica-manager.ts";
import type { Login } from "../sasl/login.ts";
import type { LeaseFetches } from "../share/leases.ts";
import type { ShareSessions } from "../share/sessions.ts";
import type { SharePartitions } from "../share/share-partitions.ts";

/** The parts of a broker that its handlers use. */
export interface BrokerServices {
  readonly id: BrokerId;
  readonly host: Host;
  readonly settings: Settings;
  readonly link: ClusterLink;
  readonly image: ClusterImage;
  readonly replicas: ReplicaManager;
  readonly callers: Callers;
  readonly quotas: Quotas;
  /** Undefined where delegation tokens are off. */
  readonly tokenKeys: TokenKeys | undefined;
  readonly validator: ProduceValidator;
  readonly schemaChecks: SchemaChecks;
  readonly coordinators: CoordinatorClient;
  readonly purgatory: Purgatory;
  readonly fetchSessions: FetchSessions;
  readonly sharePartitions: SharePartitions;
  readonly shareLeases: LeaseFetches;
  readonly shareSessions: ShareSessions;
  readonly verificationGuards: VerificationGuards;
  readonly producerIds: ProducerIdManager;
}

/** Where a request came from: a connection, or an envelope. */
export interface RequestOrigin {
  /** Undefined in an envelope. */
  readonly listener: string | undefined;
  /** Only in an envelope. Its sender counts on a coordinator never applying it after this monotonic time. */
  readonly expiresAtMs?: number;
  /** Only on a SASL listener. */
  readonly login?: Login | undefined;
  /** Only on a connection. */
  readonly producerChurn?: ProducerChurn;
  /** Aborted when the client has gone or the broker is stopping. A request that only waits for the client then ends. */
  readonly signal: AbortSignal;
  /** The request has made its changes and now holds only this much, so the next produce may start. */
  allowNext(heldBytes: number): void;
  /** The caller is over a quota, so its next request must wait this long. */
  throttle(delayMs: number): void;
}

/**
 * One request on its way to a reply. The Buffers in a request are reused once its handler has
 * returned, so a handler that needs them after an `await` copies them first.
 */
export interface RequestContext {
  readonly broker: BrokerServices;
  readonly caller: Caller;
  readonly origin: RequestOrigin;
  /** The slices in the reply. Whoever sends or drops the reply releases them. */
  readonly slices: Slice[];
  /** The records in the reply that are not in slices. They count against `consumer_byte_rate` too. */
  copiedRecordBytes?: number;
  /** The time that I/O threads have spent on the request. It counts against `request_percentage`. */
  threadMs: number;
  /** Only for a write at an expected offset. */
  readonly precondition?: Precondition;
  /** A client that sent acks=0 reads no reply, and learns of an error only by being disconnected. */
  responseAction: "send" | "sendAndClose" | "none" | "close";
}

export const defineApi = apiDefinerFor<RequestContext>();

/** Authorizes the operation on a topic once, and returns a function that finds the leaders of its partitions. */
export function leadersOf(
  { broker, caller }: RequestContext,
  operation: Operation,
  topic: string,
): (index: number, expectedEpoch?: number) => PartitionLeader | ErrorCode {
  if (!caller.may(operation, ResourceType.TOPIC, topic)) return () => ErrorCode.TOPIC_AUTHORIZATION_FAILED;
  return (index, expectedEpoch) => broker.replicas.leader(topic, index, expectedEpoch);
}
