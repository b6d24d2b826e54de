export const STATE_KINDS = ["members", "offsets", "transactional.ids", "open.transactions"] as const;
export type StateKind = (typeof STATE_KINDS)[number];

/** The estimated memory of a coordinator, a partition or a group. A charge counts in the accounts above it too. */
export class MemoryAccount {
  readonly #bytes: Record<StateKind, number> = {
    members: 0,
    offsets: 0,
    "transactional.ids": 0,
    "open.transactions": 0,
  };
  #parent: MemoryAccount | undefined;

  constructor(parent?: MemoryAccount) {
    this.#parent = parent;
  }

  bytesOf(kind: StateKind): number {
    return this.#bytes[kind];
  }

  /** A negative charge is a refund. It never fails, so that whatever is stored can be loaded. */
  charge(kind: StateKind, bytes: number): void {
    if (bytes === 0) return;
    this.#bytes[kind] += bytes;
    this.#parent?.charge(kind, bytes);
  }

  /** Refunds everything. Later charges reach no other account. */
  close(): void {
    for (const kind of STATE_KINDS) this.#parent?.charge(kind, -this.#bytes[kind]);
    this.#parent = undefined;
  }
}
