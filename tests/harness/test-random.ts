import { invariant } from "@millrace/runtime";
import { SeededRandom } from "@millrace/runtime/testing";

export class TestRandom extends SeededRandom {
  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<Item>(items: readonly Item[]): Item {
    const item = items[this.between(0, items.length - 1)];
    invariant(item !== undefined, "there is something to pick from");
    return item;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    return items
      .map((item) => ({ item, rank: this.fraction() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  }

  /** Each order of magnitude is as likely as the next. */
  scale(min: number, max: number): number {
    return min * (max / min) ** this.fraction();
  }

  /** A separate generator for one part, so that the others' numbers do not depend on how many it draws. */
  split(): TestRandom {
    return new TestRandom(this.between(0, 2 ** 31));
  }
}
