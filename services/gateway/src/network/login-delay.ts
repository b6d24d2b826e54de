import { type Clock, sleep } from "@millrace/runtime";
import type { Authentication } from "@millrace/security";

/** Different passwords that wait to be checked. The second stays below the listener's own queue for hashing. */
const MAX_WAITING_PER_USER = 100;
const MAX_WAITING_PER_ADDRESS = 500;

const TOO_MANY: Authentication = {
  kind: "refused",
  message: "Too many logins from your address wait to be checked. Try again later.",
};

/** The checks for one user name from one address. */
interface Queue {
  last: Promise<unknown>;
  readonly byHeader: Map<string, Promise<Authentication>>;
}

function userIn(header: string): string | undefined {
  const [, encoded] = /^basic +(\S+)$/i.exec(header) ?? [];
  return encoded && Buffer.from(encoded, "base64").toString().split(":", 1)[0];
}

/**
 * Holds back each refusal. A delay alone would not slow guesses that are sent side by side, so the passwords
 * that one address gives for one user are also checked one at a time. Nobody else waits for them.
 */
export class LoginDelay {
  readonly #clock: Clock;
  readonly #delayMs: number;
  readonly #queues = new Map<string, Queue>();
  readonly #waitingByAddress = new Map<string, number>();

  constructor(clock: Clock, delayMs: number) {
    this.#clock = clock;
    this.#delayMs = delayMs;
  }

  /** `check` must not reject. */
  run(address: string, header: string, check: () => Promise<Authentication>): Promise<Authentication> {
    const user = userIn(header);
    if (user === undefined) return this.#delayed(check);
    const key = `${address} ${user}`;
    const queue: Queue = this.#queues.get(key) ?? { last: Promise.resolve(), byHeader: new Map() };
    const same = queue.byHeader.get(header);
    if (same) return same;
    const waiting = this.#waitingByAddress.get(address) ?? 0;
    if (queue.byHeader.size >= MAX_WAITING_PER_USER || waiting >= MAX_WAITING_PER_ADDRESS)
      return this.#delayed(async () => TOO_MANY);

    const outcome = queue.last
      .then(() => this.#delayed(check))
      .finally(() => {
        queue.byHeader.delete(header);
        if (queue.byHeader.size === 0) this.#queues.delete(key);
        this.#count(address, -1);
      });
    queue.last = outcome;
    queue.byHeader.set(header, outcome);
    this.#queues.set(key, queue);
    this.#count(address, 1);
    return outcome;
  }

  async #delayed(check: () => Promise<Authentication>): Promise<Authentication> {
    const outcome = await check();
    if (outcome.kind === "refused") await sleep(this.#clock, this.#delayMs);
    return outcome;
  }

  #count(address: string, change: number): void {
    const count = (this.#waitingByAddress.get(address) ?? 0) + change;
    if (count === 0) this.#waitingByAddress.delete(address);
    else this.#waitingByAddress.set(address, count);
  }
}
