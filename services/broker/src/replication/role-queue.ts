import { ConditionVariable, type Host } from "@millrace/runtime";

/** A new role may have to create the log's folder, so this many take about a tenth of a second. */
const ROLES_PER_TURN = 500;

interface Reconcilable {
  reconcile(): void;
}

/**
 * Spreads the taking of new roles over turns of the event loop. One change of the metadata can name every replica,
 * and a broker that took all of their roles at once would be silent for long enough to count as failed.
 */
export class RoleQueue {
  readonly #host: Host;
  readonly #waiting = new Set<Reconcilable>();
  readonly #drained = new ConditionVariable();
  #rolesLeft = ROLES_PER_TURN;
  #isTurnDue = false;

  constructor(host: Host) {
    this.#host = host;
  }

  has(replica: Reconcilable): boolean {
    return this.#waiting.has(replica);
  }

  /** Reconciles the replica at once, unless this turn has had its share. */
  add(replica: Reconcilable): void {
    if (this.#rolesLeft > 0) this.#take(replica);
    else this.#waiting.add(replica);
    this.#scheduleTurn();
  }

  async whenDrained(): Promise<void> {
    if (this.#waiting.size > 0) await this.#drained.wait();
  }

  #take(replica: Reconcilable): void {
    this.#rolesLeft--;
    this.#waiting.delete(replica);
    replica.reconcile();
  }

  #scheduleTurn(): void {
    if (this.#isTurnDue) return;
    this.#isTurnDue = true;
    this.#host.clock.soon(() => {
      this.#isTurnDue = false;
      this.#rolesLeft = ROLES_PER_TURN;
      for (const replica of this.#waiting) {
        if (this.#rolesLeft === 0) break;
        this.#take(replica);
      }
      if (this.#waiting.size === 0) this.#drained.notifyAll();
      if (this.#rolesLeft < ROLES_PER_TURN) this.#scheduleTurn();
    });
  }
}
