import {
  type DescribedGroup,
  DescribeGroups,
  ErrorCode,
  errorName,
  Heartbeat,
  type Input,
  JoinGroup,
  type JoinGroupRequest,
  type JoinGroupResponse,
  LeaveGroup,
  OffsetCommit,
  type OffsetCommitRequest,
  OffsetFetch,
  SyncGroup,
  type SyncGroupResponse,
  Writer,
} from "@millrace/protocol";
import type { MemberGeneration } from "../groups/base/group.ts";
import type { Rig, SendOptions } from "./rig.ts";

export const GROUP = "billing";
export const SESSION_MS = 10_000;
export const REBALANCE_MS = 60_000;

function subscription(topic: string): Buffer {
  return new Writer().int16(0).int32(1).string(topic).int32(-1).toBuffer();
}

export function protocols(...names: string[]): JoinGroupRequest["protocols"] {
  return names.map((name) => ({ name, metadata: subscription("orders") }));
}

/** A member of the group "billing", which remembers its id and generation as a client would. */
export class GroupClient {
  memberId = "";
  generationId = -1;
  readonly #rig: Rig;
  readonly #own: Input<JoinGroupRequest>;

  constructor(rig: Rig, own: Input<JoinGroupRequest> = {}) {
    this.#rig = rig;
    this.#own = own;
  }

  get identity(): MemberGeneration & { groupId: string } {
    const { memberId, generationId } = this;
    return { groupId: GROUP, memberId, generationId, groupInstanceId: this.#own.groupInstanceId ?? null };
  }

  /** Sends one JoinGroup, and leaves the clock alone. */
  async joinOnce(
    changes: Input<JoinGroupRequest> = {},
    options: SendOptions = {},
  ): Promise<JoinGroupResponse> {
    const usual = {
      sessionTimeoutMs: SESSION_MS,
      rebalanceTimeoutMs: REBALANCE_MS,
      protocolType: "consumer",
      protocols: protocols("range"),
    };
    const response = await this.#rig.send(
      JoinGroup,
      { ...usual, ...this.identity, ...this.#own, ...changes },
      options,
    );
    this.memberId = response.memberId;
    if (response.errorCode === ErrorCode.NONE) this.generationId = response.generationId;
    return response;
  }

  async join(changes: Input<JoinGroupRequest> = {}): Promise<JoinGroupResponse> {
    const response = await this.joinOnce(changes);
    return response.errorCode === ErrorCode.MEMBER_ID_REQUIRED ? this.joinOnce(changes) : response;
  }

  /** As a leader, it assigns each member its position in the list. */
  sync(members: readonly GroupClient[] = [], padding = ""): Promise<SyncGroupResponse> {
    const assignments = members.map(({ memberId }, i) => ({
      memberId,
      assignment: Buffer.from(`share ${i}${padding}`),
    }));
    return this.#rig.send(SyncGroup, { ...this.identity, assignments }, { version: 4 });
  }

  async heartbeat(): Promise<string> {
    return errorName((await this.#rig.call(Heartbeat, this.identity)).errorCode);
  }

  async leave(): Promise<string> {
    return errorName((await this.#rig.call(LeaveGroup, this.identity, { version: 2 })).errorCode);
  }

  commit(offset: number, topic = "orders"): Promise<string> {
    const identity = { ...this.identity, generationIdOrMemberEpoch: this.generationId };
    return this.#rig.clock.run(commit(this.#rig, offset, { ...identity, topics: offsetsFor(topic, offset) }));
  }
}

export function offsetsFor(
  name: string,
  committedOffset: number,
): { name: string; partitions: { partitionIndex: number; committedOffset: number }[] }[] {
  return [{ name, partitions: [{ partitionIndex: 0, committedOffset }] }];
}

/** Commits for orders-0 as no member, and leaves the clock alone. */
export async function commit(
  rig: Rig,
  offset: number,
  changes: Input<OffsetCommitRequest> = {},
  options: SendOptions = {},
): Promise<string> {
  const { topics } = await rig.send(
    OffsetCommit,
    { groupId: GROUP, topics: offsetsFor("orders", offset), ...changes },
    options,
  );
  return errorName(topics[0]?.partitions[0]?.errorCode ?? -1);
}

/** The offset of a topic's first partition, or the name of the error. It leaves the clock alone. */
export async function fetchOffset(
  rig: Rig,
  name = "orders",
  requireStable = false,
): Promise<number | string> {
  const request = { groupId: GROUP, requireStable, topics: [{ name, partitionIndexes: [0] }] };
  const { errorCode, topics } = await rig.send(OffsetFetch, request, { version: 7 });
  const found = topics[0]?.partitions[0];
  return found?.errorCode === ErrorCode.NONE
    ? Number(found.committedOffset)
    : errorName(found?.errorCode ?? errorCode);
}

export function committed(rig: Rig, name = "orders", requireStable = false): Promise<number | string> {
  return rig.clock.run(fetchOffset(rig, name, requireStable));
}

export async function describeGroup(rig: Rig): Promise<DescribedGroup | undefined> {
  return (await rig.call(DescribeGroups, { groups: [GROUP] }, { version: 5 })).groups[0];
}

/** Takes the clients, one by one, into a stable group that the first leads. */
export async function stabilize(rig: Rig, ...clients: GroupClient[]): Promise<void> {
  for (const [i, newcomer] of clients.entries()) {
    const joined = newcomer.join();
    await rig.clock.advance();
    await rig.clock.run(Promise.all([joined, ...clients.slice(0, i).map((client) => client.join())]));
  }
  await rig.clock.run(Promise.all(clients.map((client) => client.sync(clients))));
}
