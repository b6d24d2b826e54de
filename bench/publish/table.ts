import type { RowResult } from "../method/compare.ts";
import { formatRatio, formatShare, formatSummary, formatTarget, formatVerdict } from "../method/report.ts";
import type { SavedRun } from "../method/saved-run.ts";

export interface Published {
  readonly row: RowResult;
  readonly run: SavedRun;
}

const COLUMNS = ["Work", "Figure", "Millrace", "Kafka", "Ratio", "Target", "Result"];

/** A row of a later run takes the place of an earlier one of its name. */
export function latestRows(runs: readonly SavedRun[]): Published[] {
  const all = runs.flatMap((run) => run.rows.map((row): [string, Published] => [row.name, { row, run }]));
  return [...new Map(all).values()];
}

export function markdownOf(rows: readonly Published[], chartFile: string): string {
  const sources = [...new Set(rows.map(({ run }) => run))].map(
    ({ flags, machine, limitMibPerSecond }) =>
      `- \`${["npm run bench", ...(flags.length > 0 ? ["--", ...flags] : [])].join(" ")}\` on ${Object.values(machine).join(", ")}. ` +
      `The machine's limit: ${formatSummary(limitMibPerSecond)} MiB/s.`,
  );
  const table = [COLUMNS, COLUMNS.map(() => "---"), ...rows.flatMap(cellsOf)].map(
    (cells) => `| ${COLUMNS.map((_, index) => cells[index] ?? "").join(" | ")} |`,
  );
  return [`![Millrace against Kafka](${chartFile})`, "", ...sources, "", ...table].join("\n");
}

function cellsOf({ row, run }: Published): string[][] {
  const runs = row.figures[0]?.millrace.samples.length;
  const scale = run.effort.scale === 1 ? [] : [`${run.effort.scale} of the usual work`];
  const notes = [`\`${row.name}\``, ...(runs === 1 ? ["one run"] : []), ...scale];
  const work = `${row.title} (${notes.join(", ")})`;
  if (row.failure !== undefined) return [[work, "", "", "", "", "", "FAILED"]];
  return row.figures.flatMap((figure, index) => {
    const { label, unit, millrace, kafka, ratio, copies } = figure;
    const measured = [formatSummary(millrace), formatSummary(kafka), formatRatio(ratio)];
    const own = [
      index === 0 ? work : "",
      `${label}, ${unit}`,
      ...measured,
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
