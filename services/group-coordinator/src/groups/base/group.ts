import { type ErrorCode, textBytes } from "@millrace/protocol";
import type { Clock, Settings } from "@millrace/runtime";
import { MemoryAccount } from "../../memory/account.ts";
import type { ShardMemory } from "../../memory/limits.ts";
import { GroupOffsets } from "../../offsets/group-offsets.ts";
import type { OffsetEntry } from "../../offsets/records.ts";
import type { ShardWriter } from "../../runtime/shard.ts";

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

  constructor(groupId: string, context: Context, shardAccount: MemoryAccount) {
    this.groupId = groupId;
    this.context = context;
    this.account = new MemoryAccount(shardAccount);
    this.account.charge("offsets", groupBytes(groupId));
    this.offsets = new GroupOffsets(groupId, this.account);
  }

  /** Empty for a group that has only ever been used to keep offsets. */
  get protocolType(): string {
    return this.#protocolType;
  }

  set protocolType(protocolType: string) {
    this.account.charge("offsets", textBytes(protocolType) - textBytes(this.#protocolType));
    this.#protocolType = protocolType;
  }

  /** It has no members, so it may be deleted. */
  abstract get isEmpty(): boolean;
  /** It is empty and no client is about to join, so it expires with its last offset. */
  abstract get isIdle(): boolean;
  /** Offsets' retention starts no earlier than this. Undefined while none may expire. */
  abstract get retentionStartMs(): number | undefined;
  /** The topics that its members read, whose offsets are kept. Undefined if that is not known. */
  abstract subscribedTopics(): ReadonlySet<string> | undefined;
  /** For a commit to a group that has members, or one that names a generation. */
  abstract validateOffsetCommit(sender: MemberGeneration, isTransactional: boolean): ErrorCode;
  abstract validateOffsetDelete(): ErrorCode;
  /** Deletes the protocol's own records, which removes the group from its shard. */
  abstract appendTombstones(): void;
}
