import { readFileSync, writeFileSync } from "node:fs";
import { errorMessage } from "@millrace/runtime";
import { Command } from "commander";
import type { SavedRun } from "../method/saved-run.ts";
import { chartOf } from "./chart.ts";
import { headlinesOf, latestRows, markdownOf, replaceFigures } from "./table.ts";

const CHART_FILE = "performance.svg";
const PAGE = new URL("../../docs/operate/performance.md", import.meta.url);
const FULL_PAGE = new URL("../../docs/reference/benchmarks.md", import.meta.url);

const command: Command = new Command("npm run bench:publish --")
  .description("Writes the figures of docs/operate/performance.md and docs/reference/benchmarks.md.")
  .argument("<files...>", "from npm run bench -- --json; a later file's row replaces an earlier one's")
  .parse();

function readRun(file: string): SavedRun {
  try {
    const run: SavedRun = JSON.parse(readFileSync(file, "utf8"));
    if (Array.isArray(run.rows) && Array.isArray(run.flags)) return run;
    throw new Error("it was not saved by npm run bench -- --json.");
  } catch (error) {
    command.error(`${file}: ${errorMessage(error)}`);
  }
}

const rows = latestRows(command.args.map(readRun));
writeFileSync(PAGE, replaceFigures(readFileSync(PAGE, "utf8"), headlinesOf(rows, CHART_FILE)));
writeFileSync(FULL_PAGE, replaceFigures(readFileSync(FULL_PAGE, "utf8"), markdownOf(rows)));
writeFileSync(new URL(CHART_FILE, PAGE), chartOf(rows.map(({ row }) => row)));
