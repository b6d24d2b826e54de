import {
  ConsumerProtocolAssignment,
  ConsumerProtocolSubscription,
  ErrorCode,
  Heartbeat,
  JoinGroup,
  LeaveGroup,
  SyncGroup,
} from "@millrace/protocol";
import { REJOIN } from "./group-member.ts";
import { MemberSession, REBALANCE_TIMEOUT_MS } from "./member-session.ts";
import { retryUntilDefinite } from "./retry.ts";

const SESSION_TIMEOUT_MS = 3000;
const HEARTBEAT_INTERVAL_MS = 1000;
const PROTOCOL = { protocolType: "consumer", protocolName: "roundrobin" };

const atVersion0 = (body: Buffer): Buffer => Buffer.concat([Buffer.alloc(2), body]);

/** A member in the classic protocol, which gives up all its partitions before each join. */
export class ClassicSession extends MemberSession {
  #mustJoin = true;

  async step(): Promise<boolean> {
    const { client } = this;
    const errorCode = this.#mustJoin ? await this.#join() : await this.#heartbeat();
    client.expectOneOf(REJOIN, errorCode, "a classic member's call");
    await this.commitHolds();
    this.#mustJoin = errorCode !== ErrorCode.NONE;
    if (this.#mustJoin) this.releaseAll();
    else await client.world.sleep(HEARTBEAT_INTERVAL_MS);
    return errorCode !== ErrorCode.UNKNOWN_MEMBER_ID;
  }

  leave(): Promise<unknown> {
    return this.client.send(LeaveGroup, 4, {
      groupId: this.group.groupId,
      members: [{ memberId: this.memberId }],
    });
  }

  get #ids(): { groupId: string; memberId: string; generationId: number } {
    return { groupId: this.group.groupId, memberId: this.memberId, generationId: this.epoch };
  }

  async #heartbeat(): Promise<number> {
    return (await retryUntilDefinite(this.client, () => this.client.send(Heartbeat, 4, this.#ids))).errorCode;
  }

  async #join(): Promise<number> {
    const { client, group } = this;
    const metadata = atVersion0(
      ConsumerProtocolSubscription.encode({ topics: [...group.topicNames.values()] }, 0),
    );
    const joined = await retryUntilDefinite(client, () =>
      client.send(JoinGroup, 7, {
        ...this.#ids,
        ...PROTOCOL,
        sessionTimeoutMs: SESSION_TIMEOUT_MS,
        rebalanceTimeoutMs: REBALANCE_TIMEOUT_MS,
        protocols: [{ name: PROTOCOL.protocolName, metadata }],
      }),
    );
    this.memberId = joined.memberId || this.memberId;
    if (joined.errorCode !== ErrorCode.NONE) return joined.errorCode;
    this.epoch = joined.generationId;

    const assignments = joined.members.map(({ memberId }, index, { length }) => {
      const assignedPartitions = group.topicPartitions
        .filter((_, position) => position % length === index)
        .map(({ topic, partition }) => ({ topic, partitions: [partition] }));
      return {
        memberId,
        assignment: atVersion0(ConsumerProtocolAssignment.encode({ assignedPartitions }, 0)),
      };
    });
    const { errorCode, assignment } = await retryUntilDefinite(client, () =>
      client.send(SyncGroup, 5, { ...this.#ids, ...PROTOCOL, assignments }),
    );
    if (errorCode !== ErrorCode.NONE) return errorCode;
    const { assignedPartitions } = ConsumerProtocolAssignment.decode(assignment.subarray(2), 0);
    this.gain(
      assignedPartitions.flatMap(({ topic, partitions }) =>
        partitions.map((partition) => ({ topic, partition })),
      ),
    );
    return ErrorCode.NONE;
  }
}
