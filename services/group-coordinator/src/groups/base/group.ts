import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode, textBytes } from "@millrace/protocol";
import type { Clock, Settings } from "@millrace/runtime";
import { MemoryAccount } from "../../memory/account.ts";
import type { ShardMemory } from "../../memory/limits.ts";
import { GroupOffsets } from "../../offsets/group-offsets.ts";
import type { OffsetEntry } from "../../offsets/records.ts";
import type { Producer, ShardWriter } from "../../runtime/shard.ts";

/** What the groups of one partition depend on. `Entry` is the records that a protocol adds to offsets. */
export interface GroupContext<Entry = never> {
  readonly clock: Clock;
  readonly settings: Settings;
  readonly writer: ShardWriter<OffsetEntry | Entry>;
  readonly memory: ShardMemory;
}

/** The member that a request names as its sender. */
export interface MemberIdentity {
  /** Empty for a client that has no id yet, or is no member. */
  readonly memberId: string;
  /** Given by static members only. */
  readonly groupInstanceId: string | null;
}

export interface MemberGeneration extends MemberIdentity {
  readonly generationId: number;
}

/** What a group looks at to decide whether a commit may go through. */
export interface OffsetCommitter extends MemberGeneration {
  readonly offsets: readonly TopicPartition[];
  /** Given when the commit is part of this producer's transaction. */
  readonly producer?: Producer;
  /** It came in OffsetCommit 8 or older, whose replies cannot say that a member epoch is stale. */
  readonly predatesMemberEpochs?: boolean;
}

/** Before TxnOffsetCommit 3, a producer could not name the member that it commits for. */
export function isAnonymous({ generationId, memberId, groupInstanceId }: MemberGeneration): boolean {
  return generationId < 0 && memberId === "" && groupInstanceId === null;
}

/** The fixed part was measured in V8's heap. The id counts twice, for the listings that carry it. */
export function groupBytes(groupId: string): number {
  return 2048 + 2 * textBytes(groupId);
}

/** What a group has under any protocol: an id, offsets, and what listing, deletion and expiry ask of it. */
export abstract class Group<Context extends GroupContext = GroupContext> {
  /** The type and the state are as ListGroups names them. */
  abstract readonly type: string;
  abstract readonly state: string;
  readonly groupId: string;
  readonly context: Context;
  readonly account: MemoryAccount;
  readonly offsets: GroupOffsets;
  #protocolType = "";

  /** `former` is the same group under the protocol that it had until now. It is stopped, and its offsets stay. */
  constructor(groupId: string, context: Context, shardAccount: MemoryAccount, former?: Group) {
    this.groupId = groupId;
    this.context = context;
    this.account = former?.account ?? new MemoryAccount(shardAccount);
    this.offsets = former?.offsets ?? new GroupOffsets(groupId, this.account);
    if (former === undefined) {
      this.account.charge("offsets", groupBytes(groupId));
    } else {
      former.stop();
      former.protocolType = "";
      this.account.charge("members", -this.account.bytesOf("members"));
    }
  }

  /** Empty for a group that has only ever been used to keep offsets. */
  get protocolType(): string {
    return this.#protocolType;
  }

  set protocolType(protocolType: string) {
    this.account.charge("offsets", textBytes(protocolType) - textBytes(this.#protocolType));
    this.#protocolType = protocolType;
  }

  /** Only a consumer group checks who fetches its offsets. */
  validateOffsetFetch(_memberId: string | null, _memberEpoch: number): ErrorCode {
    return ErrorCode.NONE;
  }

  /** Cancels its timers and its work in progress. */
  abstract stop(): void;
  /** It has no members, so it may be deleted. */
  abstract get isEmpty(): boolean;
  /** It is empty and no client is about to join, so it expires with its last offset. */
  abstract get isIdle(): boolean;
  /** Offsets' retention starts no earlier than this. Undefined while none may expire. */
  abstract get retentionStartMs(): number | undefined;
  /** The topics that its members read, whose offsets are kept. Undefined if that is not known. */
  abstract subscribedTopics(): ReadonlySet<string> | undefined;
  /** For a commit to a group that has members, or one that names a generation. */
  abstract validateOffsetCommit(commit: OffsetCommitter): ErrorCode;
  abstract validateOffsetDelete(): ErrorCode;
  /** Deletes the protocol's own records, which removes the group from its shard. */
  abstract appendTombstones(): void;
}
