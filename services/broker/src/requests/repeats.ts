const MAX_REPEATS = 100;

/** A few bytes of a request can ask for a large entry, so the same one is given only so often. */
export class Repeats {
  readonly #seen = new Set<unknown>();
  #count = 0;

  isTooMany(subject: unknown): boolean {
    if (this.#seen.has(subject)) return ++this.#count > MAX_REPEATS;
    this.#seen.add(subject);
    return false;
  }
}
