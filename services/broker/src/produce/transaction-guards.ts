import type { Leader } from "../replication/index.ts";

export interface Guard {
  readonly leader: Leader;
  readonly producerId: number;
  /** False once a marker has been written since the guard was raised. */
  isIntact: boolean;
}

/**
 * A coordinator's word that a transaction is open goes stale if its marker arrives before the append:
 * the records would open a transaction that nobody ends. A guard, raised before asking, notices that.
 */
export class TransactionGuards {
  readonly #byProducer = new Map<number, Set<Guard>>();

  raise(leader: Leader, producerId: number): Guard {
    const guard = { leader, producerId, isIntact: true };
    this.#byProducer.set(producerId, (this.#byProducer.get(producerId) ?? new Set<Guard>()).add(guard));
    return guard;
  }

  lower(guard: Guard): void {
    const guards = this.#byProducer.get(guard.producerId);
    guards?.delete(guard);
    if (guards?.size === 0) this.#byProducer.delete(guard.producerId);
  }

  onMarker(leader: Leader, producerId: number): void {
    for (const guard of this.#byProducer.get(producerId) ?? []) {
      if (guard.leader === leader) guard.isIntact = false;
    }
  }
}
