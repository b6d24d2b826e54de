import type { Clock, Timer } from "@millrace/runtime";
import { MemoryAccount } from "../../memory/account.ts";
import { PENDING_MEMBER_BYTES } from "./sizes.ts";

/** Beyond this the oldest id is forgotten, and its client asks for another. */
export const MAX_PENDING_MEMBERS = 10_000;

/** Member ids that were handed out with MEMBER_ID_REQUIRED and have not come back. */
export class PendingMembers {
  readonly #clock: Clock;
  readonly #account: MemoryAccount;
  readonly #onExpiry: () => void;
  readonly #timers = new Map<string, Timer>();

  constructor(clock: Clock, onExpiry: () => void, account = new MemoryAccount()) {
    this.#account = account;
    this.#clock = clock;
    this.#onExpiry = onExpiry;
  }

  get size(): number {
    return this.#timers.size;
  }

  ids(): string[] {
    return [...this.#timers.keys()];
  }

  has(memberId: string): boolean {
    return this.#timers.has(memberId);
  }

  add(memberId: string, timeoutMs: number): void {
    const [oldest] = this.#timers.keys();
    if (oldest !== undefined && this.size >= MAX_PENDING_MEMBERS) this.delete(oldest);
    const expire = (): void => {
      this.delete(memberId);
      this.#onExpiry();
    };
    this.#timers.set(memberId, this.#clock.after(timeoutMs, expire));
    this.#account.charge("members", PENDING_MEMBER_BYTES);
  }

  delete(memberId: string): boolean {
    const timer = this.#timers.get(memberId);
    if (timer === undefined) return false;
    timer.cancel();
    this.#account.charge("members", -PENDING_MEMBER_BYTES);
    return this.#timers.delete(memberId);
  }

  clear(): void {
    for (const memberId of this.ids()) this.delete(memberId);
  }
}
