import fc from "fast-check";
import { expect, test } from "vitest";
import { keyOf } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";
import { assign, COOPERATIVE_STICKY } from "./assignors.ts";

const TOPICS = ["a", "b", "c"];
const counts = fc
  .array(fc.nat(9), { minLength: 3, maxLength: 3 })
  .map((sizes) => new Map(TOPICS.map((topic, index) => [topic, sizes[index] ?? 0])));

function round(
  assignor: string,
  wishes: string[][],
  sizes: Map<string, number>,
  before = new Map<string, TopicPartition[]>(),
) {
  return assign(
    assignor,
    new Map(
      wishes.map((topics, id) => [`m${id}`, { topics, owned: before.get(`m${id}`) ?? [], generation: 1 }]),
    ),
    sizes,
  );
}

test.each(["range", "roundrobin", COOPERATIVE_STICKY])(
  "%s gives each wanted partition to one member that wants it",
  (assignor) => {
    const property = fc.property(
      fc.array(fc.subarray(TOPICS), { minLength: 1, maxLength: 5 }),
      counts,
      (wishes, sizes) => {
        const members = round(assignor, wishes, sizes);
        const selector = [...new Set(wishes.flat())].flatMap((topic) =>
          Array.from({ length: sizes.get(topic) ?? 0 }, (_, index) => `${topic}-${index}`),
        );
        expect([...members.values()].flat().map(keyOf).sort()).toEqual(selector.sort());
        for (const [id, topics] of wishes.entries())
          expect(members.get(`m${id}`)?.filter(({ topic }) => !topics.includes(topic))).toEqual([]);
      },
    );
    fc.assert(property, { seed: 1 });
  },
);

test("cooperative-sticky hands over no partition that is still owned, and is even after a second round", () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 6 }),
    fc.integer({ min: 1, max: 6 }),
    counts,
    (oldCount, newCount, sizes) => {
      const before = round(COOPERATIVE_STICKY, Array(oldCount).fill(TOPICS), sizes);
      const first = round(COOPERATIVE_STICKY, Array(newCount).fill(TOPICS), sizes, before);
      for (const [id, member] of first) {
        const ownedByOthers = [...first.keys()]
          .flatMap((other) => (other === id ? [] : (before.get(other) ?? [])))
          .map(keyOf);
        expect(member.filter((partition) => ownedByOthers.includes(keyOf(partition)))).toEqual([]);
      }
      const second = [...round(COOPERATIVE_STICKY, Array(newCount).fill(TOPICS), sizes, first).values()];
      const lengths = second.map(({ length }) => length);
      expect(second.flat()).toHaveLength([...before.values()].flat().length);
      expect(Math.max(...lengths) - Math.min(...lengths)).toBeLessThanOrEqual(1);
    },
  );
  fc.assert(property, { seed: 1 });
});
