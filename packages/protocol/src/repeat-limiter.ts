const MAX_REPEATS = 100;
/** For an entry that can run to megabytes. */
export const FEW_REPEATS = 2;
const MAX_REPEATED_BYTES = 1024 * 1024;

/** Limits how often one request may name the same thing, since a few bytes can ask for a large reply entry. */
export class RepeatLimiter {
  readonly #seen = new Set<unknown>();
  #left: number;
  #leftBytes = MAX_REPEATED_BYTES;

  constructor(maxRepeats = MAX_REPEATS) {
    this.#left = maxRepeats;
  }

  /** `bytes` is about what the subject's entry takes in the reply. */
  isTooMany(subject: unknown, bytes = 0): boolean {
    if (!this.#seen.has(subject)) {
      this.#seen.add(subject);
      return false;
    }
    if (--this.#left < 0 || bytes > this.#leftBytes) return true;
    this.#leftBytes -= bytes;
    return false;
  }
}
