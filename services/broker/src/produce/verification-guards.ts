import { lastEpochEndedBy, type VersionedMarker } from "@millrace/protocol";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";

export interface VerificationGuard {
  readonly leader: PartitionLeader;
  readonly producerId: number;
  readonly producerEpoch: number;
  /** False once a marker that may end this epoch's transaction has been appended, or queued for that, since the guard was acquired. */
  isValid: boolean;
}

/**
 * A coordinator's answer that a transaction is open goes stale if its marker arrives before the append:
 * the records would open a transaction that nobody ends. A guard that is acquired before asking detects that.
 */
export class VerificationGuards {
  readonly #byProducer = new Map<number, Set<VerificationGuard>>();

  acquire(leader: PartitionLeader, producerId: number, producerEpoch: number): VerificationGuard {
    const guard = { leader, producerId, producerEpoch, isValid: true };
    this.#byProducer.set(
      producerId,
      (this.#byProducer.get(producerId) ?? new Set<VerificationGuard>()).add(guard),
    );
    return guard;
  }

  release(guard: VerificationGuard): void {
    const guards = this.#byProducer.get(guard.producerId);
    guards?.delete(guard);
    if (guards?.size === 0) this.#byProducer.delete(guard.producerId);
  }

  onMarker(leader: PartitionLeader, marker: VersionedMarker & { readonly producerId: number }): void {
    for (const guard of this.#byProducer.get(marker.producerId) ?? []) {
      if (guard.leader === leader && guard.producerEpoch <= lastEpochEndedBy(marker)) guard.isValid = false;
    }
  }
}
