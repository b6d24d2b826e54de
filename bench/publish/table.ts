import type { Figure, RowResult } from "../method/compare.ts";
import {
  formatCompilerShare,
  formatRatio,
  formatShare,
  formatSummary,
  formatTarget,
  formatVerdict,
} from "../method/report.ts";
import type { SavedRun } from "../method/saved-run.ts";

export interface Published {
  readonly row: RowResult;
  readonly run: SavedRun;
}

const COLUMNS = ["Work", "Figure", "Millrace", "Kafka", "Ratio", "Target", "Result"];

/** The figures that the performance page opens with: a row's name, and the label of one of its figures. */
const HEADLINES = [
  ["produce-1", "throughput"],
  ["produce-3", "throughput"],
  ["produce-3", "server CPU"],
  ["produce-3", "peak memory, all servers"],
  ["consume-raw-1", "throughput"],
  ["consume-raw-3", "throughput"],
  ["latency-loaded", "p99"],
  ["killed-leader", "until writes succeed"],
  ["frozen-leader", "until writes succeed"],
  ["cold-start", "to the first acknowledged record"],
] as const;

/** A row of a later run takes the place of an earlier one of its name. */
export function latestRows(runs: readonly SavedRun[]): Published[] {
  const all = runs.flatMap((run) => run.rows.map((row): [string, Published] => [row.name, { row, run }]));
  return [...new Map(all).values()];
}

export function headlinesOf(rows: readonly Published[], chartFile: string): string {
  const cells = HEADLINES.flatMap(([name, label]) => {
    const row = rows.find((each) => each.row.name === name)?.row;
    const figure = row?.figures.find((each) => each.label === label);
    return row && figure ? [[row.title, ...measuredCells(figure)]] : [];
  });
  return [`![Millrace against Kafka](${chartFile})`, "", ...tableOf(COLUMNS.slice(0, 5), cells)].join("\n");
}

export function markdownOf(rows: readonly Published[]): string {
  const sources = [...new Set(rows.map(({ run }) => run))].map(
    ({ flags, machine, limitMibPerSecond }) =>
      `- \`${["npm run bench", ...(flags.length > 0 ? ["--", ...flags] : [])].join(" ")}\` on ${Object.values(machine).join(", ")}. ` +
      `The machine's limit: ${formatSummary(limitMibPerSecond)} MiB/s.`,
  );
  return [...sources, "", ...tableOf(COLUMNS, rows.flatMap(cellsOf))].join("\n");
}

function tableOf(columns: readonly string[], rows: readonly string[][]): string[] {
  return [columns, columns.map(() => "---"), ...rows].map(
    (cells) => `| ${columns.map((_, index) => cells[index] ?? "").join(" | ")} |`,
  );
}

function measuredCells({ label, unit, millrace, kafka, ratio }: Figure): string[] {
  return [`${label}, ${unit}`, formatSummary(millrace), formatSummary(kafka), formatRatio(ratio)];
}

function cellsOf({ row, run }: Published): string[][] {
  const runs = row.figures[0]?.millrace.samples.length;
  const scale = run.effort.scale === 1 ? [] : [`${run.effort.scale} of the usual work`];
  const notes = [
    `\`${row.name}\``,
    ...(runs === 1 ? ["one run"] : []),
    ...scale,
    ...formatCompilerShare(row.compilerShare),
  ];
  const work = `${row.title} (${notes.join(", ")})`;
  if (row.failure !== undefined) return [[work, "", "", "", "", "", "FAILED"]];
  return row.figures.flatMap((figure, index) => {
    const { millrace, kafka, copies } = figure;
    const own = [
      index === 0 ? work : "",
      ...measuredCells(figure),
      formatTarget(figure),
      formatVerdict(figure),
    ];
    if (copies === undefined) return [own];
    const shares = [millrace, kafka].map((summary) =>
      formatShare(summary, copies, run.limitMibPerSecond.median),
    );
    return [own, ["", "share of the machine's limit", ...shares]];
  });
}

export function replaceFigures(page: string, figures: string): string {
  const [, before, after] = /^(.*<!-- figures -->\n).*(<!-- end of figures -->.*)$/s.exec(page) ?? [];
  if (before === undefined)
    throw new Error("The page lacks the markers <!-- figures --> and <!-- end of figures -->.");
  return `${before}${figures}\n${after}`;
}
