import { ErrorCode } from "@millrace/protocol";
import type { Client, TopicPartition } from "../world/client.ts";
import { commit } from "./committed-offsets.ts";
import type { Hold, Ownership } from "./ownership.ts";

/** No member is removed for being slow to revoke, which would hide a partition that moved too early. */
export const REBALANCE_TIMEOUT_MS = 600_000;

const COMMIT_OUTCOMES: ReadonlySet<number> = new Set([
  ErrorCode.NONE,
  ErrorCode.UNKNOWN_MEMBER_ID,
  ErrorCode.GROUP_ID_NOT_FOUND,
  ErrorCode.ILLEGAL_GENERATION,
  ErrorCode.STALE_MEMBER_EPOCH,
  ErrorCode.REBALANCE_IN_PROGRESS,
]);

export interface GroupContext {
  readonly groupId: string;
  readonly topicPartitions: readonly TopicPartition[];
  /** By topic id. */
  readonly topicNames: ReadonlyMap<string, string>;
  readonly ownership: Ownership;
}

/** One member, from its join until it leaves or the group drops it. */
export abstract class MemberSession {
  protected readonly client: Client;
  protected readonly group: GroupContext;
  protected holds: Hold[] = [];
  protected memberId = "";
  /** Its generation, or its member epoch. */
  protected epoch = 0;

  constructor(client: Client, group: GroupContext) {
    this.client = client;
    this.group = group;
  }

  /** One heartbeat and what follows from it. False if the group has dropped the member. */
  abstract step(): Promise<boolean>;

  /** One try. A member whose leave is lost expires. */
  abstract leave(): Promise<unknown>;

  releaseAll(): void {
    this.release(this.holds);
  }

  protected gain(topicPartitions: readonly TopicPartition[]): void {
    this.holds.push(...topicPartitions.map((each) => this.group.ownership.gain(this.client.name, each)));
  }

  protected release(holds: readonly Hold[]): void {
    for (const hold of holds) this.group.ownership.release(hold);
    this.holds = this.holds.filter(({ isReleased }) => !isReleased);
  }

  /** A commit at its epoch shows that it was still a member, and so confirms all its holds. */
  protected async commitHolds(): Promise<void> {
    const [first] = this.holds;
    const sentAt = this.group.ownership.tick();
    if (first === undefined || !(await this.tryCommit(first.topicPartition, this.epoch))) return;
    for (const hold of this.holds) this.group.ownership.confirm(hold, sentAt);
  }

  protected async tryCommit(topicPartition: TopicPartition, generationId: number): Promise<boolean> {
    const member = { memberId: this.memberId, generationId };
    const { errorCode } = await commit(this.client, this.group.groupId, topicPartition, generationId, member);
    this.client.expectOneOf(COMMIT_OUTCOMES, errorCode, "a member's commit");
    return errorCode === ErrorCode.NONE;
  }
}
