import type { Api } from "@millrace/client";

const CONTEXT_LINES = 3;

const isChanged = ({ fromLine, toLine }: Api.DiffLine): boolean => fromLine === 0 || toLine === 0;

function rangeOf(numbers: readonly number[]): string {
  const present = numbers.filter((number) => number > 0);
  return `${present[0] ?? 0},${present.length}`;
}

/** The changed lines and a few around them, as `diff -u` prints them. */
export function hunksOf(lines: readonly Api.DiffLine[]): string[] {
  const hunks: Api.DiffLine[][] = [];
  let lastShown = Number.NEGATIVE_INFINITY;
  for (const [index, line] of lines.entries()) {
    if (!lines.slice(Math.max(index - CONTEXT_LINES, 0), index + CONTEXT_LINES + 1).some(isChanged)) continue;
    if (index > lastShown + 1) hunks.push([]);
    hunks.at(-1)?.push(line);
    lastShown = index;
  }
  return hunks.flatMap((hunk) => [
    `@@ -${rangeOf(hunk.map(({ fromLine }) => fromLine))} +${rangeOf(hunk.map(({ toLine }) => toLine))} @@`,
    ...hunk.map(({ text, fromLine, toLine }) => `${fromLine === 0 ? "+" : toLine === 0 ? "-" : " "}${text}`),
  ]);
}
