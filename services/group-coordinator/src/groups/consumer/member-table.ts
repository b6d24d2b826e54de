import type { TopicId } from "@millrace/metadata";
import { textBytes } from "@millrace/protocol";
import type { MemoryAccount } from "../../memory/account.ts";
import { HeartbeatPacer } from "../modern/heartbeat-pacer.ts";
import { NO_SUBSCRIPTION, type Subscriptions, subscriptionOf } from "../modern/subscriptions.ts";
import { type CurrentAssignment, currentBytes, UNASSIGNED } from "./current-assignment.ts";
import type { MemberMetadata, StoredMemberMetadata } from "./records.ts";

const MEMBER_BYTES = 2560;
const PROTOCOL_BYTES = 256;

export const NO_METADATA: MemberMetadata = {
  instanceId: null,
  rackId: null,
  clientId: "",
  clientHost: "",
  rebalanceTimeoutMs: -1,
  serverAssignor: null,
  classic: null,
};

export class ConsumerMember {
  readonly memberId: string;
  /** These three are what the log holds. Only the member table changes them. */
  metadata = NO_METADATA;
  subscription = NO_SUBSCRIPTION;
  current = UNASSIGNED;
  readonly pacer = new HeartbeatPacer();
  lastHeardMs = -1;

  constructor(memberId: string) {
    this.memberId = memberId;
  }

  get instanceId(): string | null {
    return this.metadata.instanceId;
  }

  get isClassic(): boolean {
    return this.metadata.classic !== null;
  }
}

/** The id counts for each of the member's three records. */
export function memberBytes(memberId: string, metadata: MemberMetadata): number {
  const { instanceId, rackId, clientId, classic } = metadata;
  let bytes = MEMBER_BYTES + 3 * textBytes(memberId) + textBytes(instanceId) + textBytes(rackId);
  for (const protocol of classic?.supportedProtocols ?? []) {
    // In whole KiB, so that the owned partitions in an ordinary rejoin add nothing.
    bytes += Math.ceil((PROTOCOL_BYTES + textBytes(protocol.name) + protocol.metadata.length) / 1024) * 1024;
  }
  return bytes + textBytes(clientId);
}

/** The maps of partitions that the first does not share with the second. */
function topicsChanged(
  { assigned, pendingRevocation }: CurrentAssignment,
  other: CurrentAssignment,
): [TopicId, ReadonlyMap<number, number>][] {
  return [...assigned, ...pendingRevocation].filter(
    ([id, epochs]) => other.assigned.get(id) !== epochs && other.pendingRevocation.get(id) !== epochs,
  );
}

/** The members of a consumer group, oldest first, and who owns each partition. */
export class ConsumerMemberTable {
  readonly #account: MemoryAccount;
  readonly #subscriptions: Subscriptions;
  readonly #byMemberId = new Map<string, ConsumerMember>();
  readonly #byInstanceId = new Map<string, ConsumerMember>();
  readonly #owners = new Map<TopicId, Map<number, ConsumerMember>>();
  #classicCount = 0;

  constructor(account: MemoryAccount, subscriptions: Subscriptions) {
    this.#account = account;
    this.#subscriptions = subscriptions;
  }

  get size(): number {
    return this.#byMemberId.size;
  }

  get classicCount(): number {
    return this.#classicCount;
  }

  all(): ConsumerMember[] {
    return [...this.#byMemberId.values()];
  }

  get(memberId: string): ConsumerMember | undefined {
    return this.#byMemberId.get(memberId);
  }

  getStatic(instanceId: string | null): ConsumerMember | undefined {
    return instanceId === null ? undefined : this.#byInstanceId.get(instanceId);
  }

  ownerOf(topicId: TopicId, partition: number): ConsumerMember | undefined {
    return this.#owners.get(topicId)?.get(partition);
  }

  /** After compaction, a member's assignment can come before its metadata. Either creates it. */
  ensure(memberId: string): ConsumerMember {
    let member = this.get(memberId);
    if (member === undefined) {
      member = new ConsumerMember(memberId);
      this.#byMemberId.set(memberId, member);
      this.#index(member, 1);
      member.subscription = this.#subscriptions.add(NO_SUBSCRIPTION);
    }
    return member;
  }

  setMetadata(member: ConsumerMember, stored: StoredMemberMetadata): void {
    const { subscribedTopicNames, subscribedTopicRegex, ...metadata } = stored;
    const former = member.subscription;
    this.#index(member, -1);
    member.metadata = metadata;
    this.#index(member, 1);
    member.subscription = this.#subscriptions.add(
      subscriptionOf(subscribedTopicNames, subscribedTopicRegex ?? ""),
    );
    this.#subscriptions.remove(former);
  }

  /** A compacted log may lack the release that came before a claim, so the later claim stands. */
  setCurrent(member: ConsumerMember, current: CurrentAssignment): void {
    const former = member.current;
    for (const [topicId, partitions] of topicsChanged(former, current)) {
      const owners = this.#owners.get(topicId);
      const kept = current.assigned.get(topicId);
      for (const partition of partitions.keys())
        if (!kept?.has(partition) && owners?.get(partition) === member) owners.delete(partition);
      if (owners?.size === 0) this.#owners.delete(topicId);
    }
    for (const [topicId, partitions] of topicsChanged(current, former)) {
      const owners = this.#owners.get(topicId) ?? new Map<number, ConsumerMember>();
      for (const partition of partitions.keys()) owners.set(partition, member);
      this.#owners.set(topicId, owners);
    }
    this.#account.charge("members", currentBytes(current) - currentBytes(former));
    member.current = current;
  }

  delete(member: ConsumerMember): void {
    this.setCurrent(member, UNASSIGNED);
    this.#index(member, -1);
    this.#subscriptions.remove(member.subscription);
    this.#byMemberId.delete(member.memberId);
  }

  #index(member: ConsumerMember, change: 1 | -1): void {
    const { memberId, instanceId, metadata } = member;
    this.#account.charge("members", change * memberBytes(memberId, metadata));
    if (member.isClassic) this.#classicCount += change;
    if (instanceId === null) return;
    if (change === 1) this.#byInstanceId.set(instanceId, member);
    else if (this.#byInstanceId.get(instanceId) === member) this.#byInstanceId.delete(instanceId);
  }
}
