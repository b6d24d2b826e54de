import type { Figure, RowResult } from "./compare.ts";
import { WARM_COMPILER_SHARE } from "./compiler-share.ts";
import type { Summary } from "./statistics.ts";

const WIDTHS = [46, 24, 24, 8];

export const HEADING = line(["median (least to most)", "Millrace", "Kafka", "ratio", "target"]);

export function formatRow(
  { name, title, figures, warmUps, compilerShare, seconds, failure }: RowResult,
  limitMibPerSecond: number,
): string {
  if (failure !== undefined) return `${title} [${name}] FAILED: ${failure}`;
  const runs = figures[0]?.millrace.samples.length;
  const notes = [`warm-ups ${warmUps}`, `runs ${runs}`, ...formatCompilerShare(compilerShare)];
  const heading = `${title} [${name}; ${notes.join(", ")}, ${Math.round(seconds)} s]`;
  return [heading, ...figures.flatMap((figure) => formatFigure(figure, limitMibPerSecond))].join("\n");
}

export function formatCompilerShare(share: number | undefined): string[] {
  if (share === undefined) return [];
  const caution = share < WARM_COMPILER_SHARE ? [] : ["not fully warm"];
  return [`Kafka's compilers ${(100 * share).toFixed(1)}%`, ...caution];
}

export function formatSummary(summary: Summary | undefined): string {
  if (summary === undefined) return "";
  const { median, min, max } = summary;
  return min === max ? rounded(median) : `${rounded(median)} (${rounded(min)} to ${rounded(max)})`;
}

function formatFigure(figure: Figure, limit: number): string[] {
  const { label, unit, millrace, kafka, ratio, copies } = figure;
  const own = line([
    `  ${label}, ${unit}`,
    formatSummary(millrace),
    formatSummary(kafka),
    formatRatio(ratio),
    [formatVerdict(figure), formatTarget(figure)].filter(Boolean).join(": "),
  ]);
  if (copies === undefined) return [own];
  const share = (summary: Summary | undefined): string => formatShare(summary, copies, limit);
  return [own, line(["  share of the machine's limit", share(millrace), share(kafka)])];
}

export function formatShare(summary: Summary | undefined, copies: number, limit: number): string {
  return summary ? `${Math.round((100 * summary.median * copies) / limit)}%` : "";
}

export function formatRatio(ratio: number | undefined): string {
  return Number.isFinite(ratio) ? `${ratio?.toFixed(2)}x` : "";
}

export function formatVerdict({ isMet }: Figure): string {
  if (isMet === undefined) return "";
  return isMet ? "met" : "MISSED";
}

export function formatTarget({ target, better, unit }: Figure): string {
  if (target === undefined) return "";
  const bounds = [
    target.ratio && `${target.ratio.toFixed(2)}x`,
    target.value !== undefined && `${rounded(target.value)} ${unit}`,
  ];
  return `${better === "higher" ? "at least" : "at most"} ${bounds.filter(Boolean).join(" and ")}`;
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
