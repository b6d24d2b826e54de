const MAX_REPEATS = 100;
/** For an entry that can run to megabytes. */
export const FEW_REPEATS = 2;

/** A few bytes of a request can ask for a large entry, so the same one is given only so often. */
export class Repeats {
  readonly #seen = new Set<unknown>();
  #left: number;

  constructor(maxRepeats = MAX_REPEATS) {
    this.#left = maxRepeats;
  }

  isTooMany(subject: unknown): boolean {
    if (this.#seen.has(subject)) return --this.#left < 0;
    this.#seen.add(subject);
    return false;
  }
}
