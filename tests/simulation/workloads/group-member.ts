import { ErrorCode, Heartbeat, JoinGroup, SyncGroup } from "@millrace/protocol";
import type { Client, TopicPartition } from "../world/client.ts";
import { commit } from "./committed-offsets.ts";
import { retryUntilDefinite } from "./retry.ts";
import type { Workload } from "./workload.ts";

export const REJOIN: ReadonlySet<number> = new Set([
  ErrorCode.NONE,
  ErrorCode.MEMBER_ID_REQUIRED,
  ErrorCode.UNKNOWN_MEMBER_ID,
  ErrorCode.ILLEGAL_GENERATION,
  ErrorCode.REBALANCE_IN_PROGRESS,
]);

/** A member of a shared group. Each generation that syncs has one assignment, which all its members agree on. */
export class GroupMember implements Workload {
  readonly #client: Client;
  readonly #topicPartition: TopicPartition;
  readonly #assignments: Map<number, string>;
  #memberId = "";
  #lastGeneration = -1;

  constructor(client: Client, topicPartition: TopicPartition, assignmentsByGeneration: Map<number, string>) {
    this.#client = client;
    this.#topicPartition = topicPartition;
    this.#assignments = assignmentsByGeneration;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    do {
      const generationId = await this.#join();
      const member = { groupId: "shared", memberId: this.#memberId, generationId };
      let { errorCode } = await commit(client, member.groupId, this.#topicPartition, generationId, member);
      while (errorCode === ErrorCode.NONE && !isOver()) {
        await client.world.sleep(1000);
        ({ errorCode } = await retryUntilDefinite(client, () => client.send(Heartbeat, 4, member)));
      }
      this.#noteResult(errorCode);
    } while (!isOver());
  }

  verify(): void {
    const { world, name } = this.#client;
    world.check(this.#lastGeneration > 0, () => `${name} never joined its group`);
  }

  async #join(): Promise<number> {
    const client = this.#client;
    const protocols = [{ name: "any", metadata: Buffer.alloc(0) }];
    const timeouts = { sessionTimeoutMs: 6000, rebalanceTimeoutMs: 2000 };
    for (;;) {
      const base = { groupId: "shared", protocolType: "simulated" };
      const joined = await retryUntilDefinite(client, () =>
        client.send(JoinGroup, 7, { ...base, ...timeouts, memberId: this.#memberId, protocols }),
      );
      this.#memberId = joined.memberId || this.#memberId;
      if (!this.#noteResult(joined.errorCode)) continue;
      const { generationId, memberId, members } = joined;
      const assignment = Buffer.from(
        members
          .map((each) => each.memberId)
          .sort()
          .join(),
      );
      const assignments = members.map((each) => ({ memberId: each.memberId, assignment }));
      const synced = await retryUntilDefinite(client, () =>
        client.send(SyncGroup, 5, { ...base, protocolName: "any", generationId, memberId, assignments }),
      );
      if (!this.#noteResult(synced.errorCode)) continue;
      this.#noteAssignment(generationId, String(synced.assignment));
      return generationId;
    }
  }

  #noteAssignment(generationId: number, assignment: string): void {
    const { world, name } = this.#client;
    const agreed = this.#assignments.get(generationId) ?? assignment;
    world.note(`${name} is in generation ${generationId}`);
    world.check(
      agreed === assignment,
      () => `generation ${generationId} has both ${agreed} and ${assignment}`,
    );
    world.check(
      generationId >= this.#lastGeneration,
      () => `${name} went back to generation ${generationId}`,
    );
    this.#assignments.set(generationId, assignment);
    this.#lastGeneration = generationId;
  }

  #noteResult(errorCode: number): boolean {
    this.#client.expectOneOf(REJOIN, errorCode, "a group call");
    if (errorCode === ErrorCode.UNKNOWN_MEMBER_ID) this.#memberId = "";
    return errorCode === ErrorCode.NONE;
  }
}
