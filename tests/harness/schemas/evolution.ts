import type { TestRandom } from "../test-random.ts";

/** A random schema, which makes values of its own and near copies of itself. */
export interface RandomSchema {
  readonly text: string;
  /** JSON text, in the format's standard encoding. A JSON Schema may refuse it. */
  value(random: TestRandom): string;
  changed(random: TestRandom): RandomSchema;
}

export function several<Item>(
  random: TestRandom,
  min: number,
  max: number,
  make: (index: number) => Item,
): Item[] {
  return Array.from({ length: random.between(min, max) }, (_, index) => make(index));
}

/** A schema, and the same after one to three changes. */
export function randomPair<Schema extends { changed(random: TestRandom): Schema }>(
  random: TestRandom,
  first: Schema,
): [Schema, Schema] {
  let second = first;
  for (let count = random.pick([1, 1, 2, 3]); count > 0; count--) second = second.changed(random);
  return [first, second];
}
