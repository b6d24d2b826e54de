/** Logins share Node's four background threads with the disk, so they may take only half of them. */
const MAX_RUNNING = 2;
const MAX_WAITING = 1000;

/** Runs costly checks a few at a time, and rejects when too many wait. */
export class Turns {
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  async take<T>(work: () => Promise<T>): Promise<T> {
    if (this.#running < MAX_RUNNING) this.#running++;
    else if (this.#waiting.length < MAX_WAITING)
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    else throw new Error(`${MAX_WAITING} logins are already waiting`);
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next === undefined) this.#running--;
      else next();
    }
  }
}
