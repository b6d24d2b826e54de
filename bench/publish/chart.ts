import type { RowResult } from "../method/compare.ts";

const WIDTH = 920;
const TOP = 64;
const LINE = 20;
const LABELS_END = 470;
const EVEN_X = 630;
const PIXELS_PER_DOUBLING = 50;
const TICKS = [0.25, 0.5, 1, 2, 4, 8, 16];
/** Longer bars are cut here. Their numbers are not. */
const [LEAST, MOST] = [0.2, 24];

interface Bar {
  readonly label: string;
  /** How many times better than Kafka, so that longer to the right is always better. */
  readonly advantage: number;
  readonly isMet: boolean;
}

/** One bar for each figure that has a target and a Kafka side. Many rows have memory, and produce-3 stands for them. */
export function chartOf(rows: readonly RowResult[]): string {
  const bars = rows.flatMap(barsOf);
  const bottom = TOP + bars.length * LINE;
  const grid = TICKS.map((tick) => {
    const line = `<path d="M${xOf(tick)} ${TOP - 4}V${bottom}" stroke="${tick === 1 ? "#444" : "#ddd"}"/>`;
    return `${line}<text x="${xOf(tick)}" y="${TOP - 10}" text-anchor="middle">${tick}x</text>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 12}" font-family="sans-serif" font-size="12" fill="#222">`,
    "<title>Millrace against Kafka</title>",
    '<rect width="100%" height="100%" fill="#fff"/>',
    `<text x="${WIDTH / 2}" y="24" text-anchor="middle" font-size="15">How many times better than Kafka, on a log scale. Orange misses its target.</text>`,
    ...grid,
    ...bars.map((bar, index) => drawBar(bar, TOP + index * LINE)),
    "</svg>\n",
  ].join("\n");
}

function barsOf({ name, title, figures }: RowResult): Bar[] {
  return figures.flatMap(({ label, unit, better, ratio, isMet }) => {
    if (!ratio || !Number.isFinite(ratio) || isMet === undefined) return [];
    if (unit === "MiB" && name !== "produce-3") return [];
    return { label: `${title}: ${label}`, advantage: better === "higher" ? ratio : 1 / ratio, isMet };
  });
}

function drawBar({ label, advantage, isMet }: Bar, y: number): string {
  const [left, right] = [Math.min(EVEN_X, xOf(advantage)), Math.max(EVEN_X, xOf(advantage))];
  const text = label.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return [
    `<text x="${LABELS_END}" y="${y + 12}" text-anchor="end">${text}</text>`,
    `<rect x="${left}" y="${y + 1}" width="${Math.max(1, right - left)}" height="14" fill="${isMet ? "#2b6cb0" : "#dd6b20"}"/>`,
    `<text x="${right + 5}" y="${y + 12}">${advantage.toFixed(advantage < 10 ? 2 : 0)}x</text>`,
  ].join("");
}

function xOf(advantage: number): number {
  return Math.round(EVEN_X + PIXELS_PER_DOUBLING * Math.log2(Math.min(MOST, Math.max(LEAST, advantage))));
}
