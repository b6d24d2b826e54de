import { groupBy } from "@millrace/runtime";
import { GatewayError } from "../messages/errors.ts";
import { sum } from "../messages/topic-partitions.ts";

/** Choosing whom to end looks at every holder, so it frees more than it must. */
const SHARE_LEFT_AFTER_EVICTION = 0.9;

/** The memory that one call holds. Once it is closed it counts nothing. */
export interface Allocation {
  /** Empty until the caller is known. */
  principal: string;
  readonly bytes: number;
  /** This can evict any allocation before it returns, itself too. */
  add(bytes: number): void;
  release(bytes: number): void;
  /** What records count for on their way out. A batch that brokers took must be readable, however large it is. */
  chargeForRecords(bytes: number): number;
  close(): void;
}

interface Holder extends Allocation {
  bytes: number;
  readonly onEvicted: (reason: GatewayError) => void;
}

/**
 * The total of what calls hold: requests that have arrived, fetched records and unsent replies. These bytes are
 * here already, so nobody can wait for room. Past the limit, the user who holds most loses calls, longest stalled first.
 */
export class MemoryBudget {
  readonly limitBytes: number;
  /** Those that hold something. The one that gave memory back longest ago comes first. */
  readonly #holders = new Set<Holder>();
  #usedBytes = 0;

  constructor(limitBytes: number) {
    this.limitBytes = limitBytes;
  }

  get usedBytes(): number {
    return this.#usedBytes;
  }

  /** `onEvicted` must let go of the memory. */
  open(principal: string, onEvicted: Holder["onEvicted"]): Allocation {
    let isClosed = false;
    const holder: Holder = {
      principal,
      bytes: 0,
      onEvicted,
      add: (bytes) => {
        if (isClosed || bytes === 0) return;
        holder.bytes += bytes;
        this.#usedBytes += bytes;
        this.#holders.add(holder);
        if (this.#usedBytes > this.limitBytes) this.#evict();
      },
      release: (bytes) => {
        const freed = Math.min(bytes, holder.bytes);
        if (freed === 0) return;
        holder.bytes -= freed;
        this.#usedBytes -= freed;
        this.#holders.delete(holder);
        if (holder.bytes > 0) this.#holders.add(holder);
      },
      chargeForRecords: (bytes) => Math.min(bytes, Math.floor(this.limitBytes / 8)),
      close: () => {
        isClosed = true;
        holder.release(holder.bytes);
      },
    };
    return holder;
  }

  #evict(): void {
    const reason = new GatewayError(
      "RESOURCE_EXHAUSTED",
      `The gateway's calls hold gateway.max.buffered.bytes, which is ${this.limitBytes}, and yours hold the most. Ask for less at once, read the answers sooner, or raise the setting.`,
      { field: "gateway.max.buffered.bytes", outcomeUnknown: true },
    );
    const users = [...groupBy(this.#holders, ({ principal }) => principal).values()].map((holders) => ({
      bytes: sum(holders.map(({ bytes }) => bytes)),
      // A call that holds next to nothing, such as an idle subscription, would be ended in vain.
      victims: smallLast(holders).values(),
    }));
    while (this.#usedBytes > this.limitBytes * SHARE_LEFT_AFTER_EVICTION) {
      const user = users.reduce((most, each) => (each.bytes > most.bytes ? each : most));
      const victim = user.victims.next().value;
      if (victim === undefined) {
        if (user.bytes < 0) return;
        user.bytes = -1;
        continue;
      }
      user.bytes -= victim.bytes;
      victim.close();
      victim.onEvicted(reason);
    }
  }
}

function smallLast(holders: readonly Holder[]): Holder[] {
  const smallBytes = sum(holders.map(({ bytes }) => bytes)) / holders.length / 2;
  return holders.toSorted((a, b) => Number(a.bytes < smallBytes) - Number(b.bytes < smallBytes));
}
