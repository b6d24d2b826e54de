import type { Assignment } from "../../assignors/assignor.ts";
import type { Subscription } from "../modern/subscriptions.ts";
import type { CurrentAssignment } from "./current-assignment.ts";
import type { ConsumerGroupEntry, MemberMetadata } from "./records.ts";

/** Makes the records of one consumer group. */
export class ConsumerEntries {
  readonly #groupId: string;

  constructor(groupId: string) {
    this.#groupId = groupId;
  }

  groupEpoch(epoch: number, metadataHash: number | bigint): ConsumerGroupEntry {
    return { kind: "consumer-group", groupId: this.#groupId, name: "", value: { epoch, metadataHash } };
  }

  targetEpoch(epoch: number, timestampMs: number): ConsumerGroupEntry {
    return { kind: "target-epoch", groupId: this.#groupId, name: "", value: { epoch, timestampMs } };
  }

  member(memberId: string, metadata: MemberMetadata, { names, regex }: Subscription): ConsumerGroupEntry {
    const value = { ...metadata, subscribedTopicNames: [...names], subscribedTopicRegex: regex };
    return { kind: "consumer-member", groupId: this.#groupId, name: memberId, value };
  }

  target(memberId: string, assignment: Assignment): ConsumerGroupEntry {
    return { kind: "target-assignment", groupId: this.#groupId, name: memberId, value: assignment };
  }

  current(memberId: string, current: CurrentAssignment): ConsumerGroupEntry {
    return { kind: "current-assignment", groupId: this.#groupId, name: memberId, value: current };
  }

  regex(regex: string, topics: readonly string[], version: number, timestampMs: number): ConsumerGroupEntry {
    return { kind: "regex", groupId: this.#groupId, name: regex, value: { topics, version, timestampMs } };
  }

  regexTombstone(regex: string): ConsumerGroupEntry {
    return { kind: "regex", groupId: this.#groupId, name: regex, value: null };
  }

  /** In the order that Kafka requires when it loads them, as are the group's. */
  memberTombstones(memberId: string): ConsumerGroupEntry[] {
    const kinds = ["current-assignment", "target-assignment", "consumer-member"] as const;
    return kinds.map((kind) => ({ kind, groupId: this.#groupId, name: memberId, value: null }));
  }

  groupTombstones(): ConsumerGroupEntry[] {
    const kinds = ["target-epoch", "consumer-group"] as const;
    return kinds.map((kind) => ({ kind, groupId: this.#groupId, name: "", value: null }));
  }
}
