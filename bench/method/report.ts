import type { Figure, RowResult } from "./compare.ts";
import type { Summary } from "./statistics.ts";

const WIDTHS = [38, 24, 24, 8];

export const HEADING = line(["median (least to most)", "Millrace", "Kafka", "ratio", "target"]);

export function formatRow(
  { name, title, figures, warmUps, seconds }: RowResult,
  limitMibPerSecond: number,
): string {
  const runs = figures[0]?.millrace.samples.length;
  const heading = `${title} [${name}; warm-ups ${warmUps}, runs ${runs}, ${Math.round(seconds)} s]`;
  return [heading, ...figures.flatMap((figure) => formatFigure(figure, limitMibPerSecond))].join("\n");
}

export function formatSummary({ median, min, max }: Summary): string {
  return min === max ? rounded(median) : `${rounded(median)} (${rounded(min)} to ${rounded(max)})`;
}

function formatFigure(figure: Figure, limit: number): string[] {
  const { label, unit, millrace, kafka, ratio, copies } = figure;
  const own = line([
    `  ${label}, ${unit}`,
    formatSummary(millrace),
    formatSummary(kafka),
    `${ratio.toFixed(2)}x`,
    verdict(figure),
  ]);
  if (copies === undefined) return [own];
  const share = ({ median }: Summary): string => `${Math.round((100 * median * copies) / limit)}%`;
  return [own, line(["  share of the machine's limit", share(millrace), share(kafka)])];
}

function verdict({ target, better, unit, isMet }: Figure): string {
  if (target === undefined) return "";
  const bounds = [
    target.ratio && `${target.ratio.toFixed(2)}x`,
    target.value && `${rounded(target.value)} ${unit}`,
  ];
  return `${isMet ? "met" : "MISSED"}: ${better === "higher" ? "at least" : "at most"} ${bounds.filter(Boolean).join(" and ")}`;
}

function rounded(value: number): string {
  return value >= 100 ? value.toFixed(0) : value.toPrecision(3);
}

function line(cells: readonly string[]): string {
  return cells
    .map((cell, index) => cell.padEnd(WIDTHS[index] ?? 0))
    .join(" ")
    .trimEnd();
}
