/** How many producers a log takes. To forget one that may still retry would store its batch twice, so new ones wait. */

/** Of one partition, besides those that it was loaded with. */
export const MAX_PRODUCERS = 100_000;
/** Enough for the ordinary writers of a partition, however many partitions share the total. */
export const MIN_PRODUCERS = 8;
/** Past this share of a limit, idle producers are forgotten and a client that churns through ids is refused. */
export const NEAR_LIMIT_SHARE = 0.75;
/** Past this many times the total, even a log that is below its fair share takes no more. */
const HARD_LIMIT_FACTOR = 2;

/** The largest size to which the logs can be cut so that they have no more than `total` between them. */
export function fairShare(sizes: readonly number[], total: number): number {
  if (sizes.reduce((sum, size) => sum + size, 0) <= total) return Infinity;
  let left = total;
  for (const [i, size] of Float64Array.from(sizes).sort().entries()) {
    const share = Math.floor(left / (sizes.length - i));
    if (size > share) return Math.max(share, MIN_PRODUCERS);
    left -= size;
  }
  return Infinity;
}

/** The room for producers that the logs of one broker share. It counts arrivals until the next recount. */
export class ProducerBudget {
  readonly #limit: number;
  readonly #fairShare: number;
  #total: number;

  constructor(sizes: readonly number[] = [], limit = Infinity) {
    this.#limit = limit;
    this.#total = sizes.reduce((sum, size) => sum + size, 0);
    this.#fairShare = this.#total > limit ? fairShare(sizes, limit) : limit / Math.max(sizes.length, 1);
  }

  add(): void {
    this.#total++;
  }

  /** For one more producer, in a log that has `size`. */
  hasRoom(size: number, isChurning: boolean): boolean {
    const share = isChurning ? NEAR_LIMIT_SHARE : 1;
    const isWithinFairSize =
      !isChurning && size < this.#fairShare && this.#total < HARD_LIMIT_FACTOR * this.#limit;
    return (
      size < MIN_PRODUCERS ||
      (size < share * MAX_PRODUCERS && (this.#total < share * this.#limit || isWithinFairSize))
    );
  }
}
