import type { KafkaClient } from "../kafka/client.ts";
import type { Membership } from "../kafka/offsets.ts";
import type { TopicPartition } from "../messages/types.ts";

export const LEAVE_TIMEOUT_MS = 5000;

/** Which of Kafka's group protocols a member speaks, with what only that one lets it choose. */
export type GroupProtocol =
  | {
      readonly name: "classic";
      /** In order of preference. */
      readonly assignors: readonly string[];
      readonly sessionTimeoutMs: number;
    }
  | {
      readonly name: "consumer";
      /** Null leaves it to the other members, or else to the coordinator. */
      readonly serverAssignor: string | null;
    };

/** The member waits for each, and goes on sending heartbeats meanwhile. */
export interface RebalanceListener {
  assigned(partitions: readonly TopicPartition[], membership: Membership): Promise<void>;
  revoked(partitions: readonly TopicPartition[], isLost: boolean): Promise<void>;
}

export interface GroupMember {
  /** Takes part until its client's signal aborts or the group refuses it, and rejects with the cause. */
  run(): Promise<void>;
  /** What a commit must name. Its generation is -1 while the member is not in the group. */
  membership(): Promise<Membership>;
  leave(client: KafkaClient): Promise<void>;
}
