import { diffArrays } from "diff";
import type { ResponseOf } from "../../messages/types.ts";

/** Finding the shortest difference takes quadratic time. Past these, every line counts as changed. */
const LIMITS = { maxEditLength: 2000, timeout: 200 };

type DiffLine = ResponseOf<"CompareSchemas">["lines"][number];

export function diffLines(from: string[], to: string[]): DiffLine[] {
  const changes = diffArrays(from, to, LIMITS) ?? [
    { value: from, added: false, removed: true },
    { value: to, added: true, removed: false },
  ];
  let [fromLine, toLine] = [0, 0];
  return changes.flatMap(({ value, added, removed }) =>
    value.map((text) => ({ text, fromLine: added ? 0 : ++fromLine, toLine: removed ? 0 : ++toLine })),
  );
}
