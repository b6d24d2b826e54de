import { ErrorCode } from "@millrace/protocol";
import { LeaseEpoch } from "@millrace/rpc";
import type { TopicIdPartition } from "./context.ts";
import { partitionKeyOf, type SessionOwner, ShareSession } from "./sessions.ts";

const MAX_FETCHES = 20_000;

/** Only gateways may use leases. To a Kafka client these epochs are as wrong as they are in Kafka. */
export function isLeaseEpoch(epoch: number, origin: { readonly listener: string | undefined }): boolean {
  return origin.listener === undefined && epoch <= LeaseEpoch.USE && epoch >= LeaseEpoch.RETURN;
}

/** The fetches that are under way with a lease in place of a session. Nothing is kept of one but its locks. */
export class LeaseFetches {
  readonly #byLease = new Map<string, ShareSession>();

  /** Gives a session that lasts for this one fetch. */
  begin(owner: SessionOwner, partitions: readonly TopicIdPartition[]): ShareSession | ErrorCode {
    if (this.#byLease.has(owner.memberId)) return ErrorCode.INVALID_SHARE_SESSION_EPOCH;
    if (this.#byLease.size >= MAX_FETCHES) return ErrorCode.SHARE_SESSION_LIMIT_REACHED;
    const session = new ShareSession(owner, new Map());
    for (const { topicId, partition } of partitions) {
      const at = { topicId, partition };
      session.fetched.set(partitionKeyOf(at), at);
    }
    this.#byLease.set(owner.memberId, session);
    return session;
  }

  /** A fetch that still waits returns at once, and acquires nothing more. */
  end({ memberId }: SessionOwner): void {
    const session = this.#byLease.get(memberId);
    if (session === undefined) return;
    this.#byLease.delete(memberId);
    session.isClosed = true;
    session.wake?.();
  }
}
