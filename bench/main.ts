import { writeFileSync } from "node:fs";
import { cpus, release, totalmem } from "node:os";
import { errorMessage, parseSettings } from "@millrace/runtime";
import { kafkaClasspath } from "@millrace/tests/java";
import { Command, InvalidArgumentError, Option } from "commander";
import type { Effort, RowResult } from "./method/compare.ts";
import { isImageNode, rerunOnImageNode } from "./method/image-node.ts";
import { measureMachineLimit } from "./method/machine-limit.ts";
import { Profiler } from "./method/profile.ts";
import { formatRow, formatSummary, HEADING } from "./method/report.ts";
import type { Row } from "./method/row.ts";
import { Runner } from "./method/runner.ts";
import type { SavedRun } from "./method/saved-run.ts";
import { useScratchFolder } from "./method/scratch.ts";
import { GIB } from "./method/usage.ts";
import { ROWS } from "./rows/index.ts";

const FULL: Effort = { maxWarmUpSeconds: 300, runs: { steady: 9, event: 3, long: 3, soak: 1 }, scale: 1 };
const QUICK: Effort = { maxWarmUpSeconds: 0, runs: { steady: 1, event: 1, long: 1, soak: 1 }, scale: 0.5 };
const MACHINE_LIMIT_MIB = 512;

interface Options {
  readonly quick?: boolean;
  readonly only?: readonly string[];
  readonly skip?: readonly string[];
  readonly json?: string;
  readonly scale?: number;
  readonly runs?: number;
  readonly steadyRuns?: number;
  readonly warmUp?: number;
  readonly node: "image" | "current";
  readonly system: "both" | "millrace";
  readonly set?: Readonly<Record<string, string>>;
  readonly profile?: string;
}

function parseScale(text: string): number {
  const scale = Number(text);
  if (scale >= 0.01 && scale <= 100) return scale;
  throw new InvalidArgumentError("Give a number from 0.01 to 100.");
}

function parseRuns(text: string): number {
  if (/^[1-9]\d?$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 1 to 99.");
}

function parseSeconds(text: string): number {
  if (/^\d{1,4}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number of seconds, from 0 to 9999.");
}

function addSetting(text: string, earlier: Options["set"]): Options["set"] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Give key=value.");
  try {
    return { ...earlier, ...Object.fromEntries(parseSettings({ [name]: value }).given) };
  } catch (error) {
    throw new InvalidArgumentError(errorMessage(error));
  }
}

async function describeMachine(): Promise<Record<string, string>> {
  return {
    cpu: `${cpus().length} x ${cpus()[0]?.model}`,
    memory: `${Math.round(totalmem() / GIB)} GiB`,
    system: `Linux ${release()}`,
    node: `Node ${process.version}`,
    kafka: `Kafka ${/kafka-clients-([\d.]+)\.jar/.exec(await kafkaClasspath())?.[1]}`,
  };
}

function chooseEffort({ quick, scale, runs, steadyRuns, warmUp }: Options): Effort {
  const preset = quick ? QUICK : FULL;
  const counts = runs ? { steady: runs, event: runs, long: runs, soak: runs } : preset.runs;
  return {
    maxWarmUpSeconds: warmUp ?? preset.maxWarmUpSeconds,
    scale: scale ?? preset.scale,
    runs: { ...counts, steady: steadyRuns ?? counts.steady },
  };
}

function chooseRows({ quick, only, skip }: Options): Row[] {
  const isUsual = ({ onRequest, kind }: Row): boolean => !onRequest && !(quick && kind === "long");
  return ROWS.filter((row) => (only?.includes(row.name) ?? isUsual(row)) && !skip?.includes(row.name));
}

/** A load that a failed row left behind must not end the rows that follow. */
function reportFailure(error: unknown): void {
  console.error(`FAILED: ${errorMessage(error)}`);
  process.exitCode = 1;
}

async function main(options: Options): Promise<void> {
  const effort = chooseEffort(options);
  const machine = await describeMachine();
  useScratchFolder();
  const limit = await measureMachineLimit(Math.ceil(MACHINE_LIMIT_MIB * effort.scale));
  const rows: RowResult[] = [];
  const flags = process.argv
    .slice(2)
    .filter((flag, index, all) => !flag.startsWith("--json") && all[index - 1] !== "--json");
  const run: SavedRun = { machine, flags, effort, limitMibPerSecond: limit, rows };
  const save = (): void => {
    if (options.json !== undefined) writeFileSync(options.json, `${JSON.stringify(run, null, 2)}\n`);
  };
  save();

  console.log(Object.values(machine).join(", "));
  if (effort.scale !== 1) console.log(`Amounts of work are ${effort.scale} of the usual.`);
  console.log(`The machine's limit, a bare socket-to-file copy: ${formatSummary(limit)} MiB/s\n\n${HEADING}`);
  const runner = new Runner({
    effort,
    systems: options.system === "both" ? ["Millrace", "Kafka"] : ["Millrace"],
    settings: options.set ?? {},
    profiler: options.profile === undefined ? undefined : new Profiler(options.profile),
  });
  process.on("unhandledRejection", reportFailure);
  for (const row of chooseRows(options)) {
    const result = await runner.run(row);
    console.log(formatRow(result, limit.median));
    rows.push(result);
    save();
  }
  await runner.stop().catch(reportFailure);
  const failed = rows.filter(({ failure }) => failure !== undefined);
  if (failed.length > 0) reportFailure(failed.map(({ name }) => name).join(", "));
}

const names = ROWS.map(({ name }) => name);
const command = new Command("npm run bench --")
  .description("Measures Millrace beside Apache Kafka on this machine.")
  .option("--quick", "half the work, one run, and no long rows")
  .addOption(new Option("--only <names...>", "run only these rows").choices(names))
  .addOption(new Option("--skip <names...>", "leave these rows out").choices(names))
  .option("--json <file>", "save the figures after each row")
  .option("--scale <factor>", "multiply each row's amount of work", parseScale)
  .option("--runs <count>", "measure every row so many times", parseRuns)
  .option("--steady-runs <count>", "measure the rows of steady load so many times", parseRuns)
  .option("--warm-up <seconds>", "the longest that a system is warmed up for each row", parseSeconds)
  .addOption(
    new Option("--node <which>", "the image's version of Node, or the one that runs this command")
      .choices(["image", "current"])
      .default("image"),
  )
  .addOption(
    new Option("--system <name>", "millrace skips Kafka").choices(["both", "millrace"]).default("both"),
  )
  .option("--set <key=value>", "a setting for Millrace's services; repeatable", addSetting)
  .option("--profile <folder>", "save a CPU profile of each Millrace broker for each row")
  .parse();
if (process.platform !== "linux")
  command.error("The benchmarks read CPU time and memory from /proc, so they need Linux.");
const options = command.opts<Options>();
if (options.node === "image" && !isImageNode()) process.exitCode = await rerunOnImageNode();
else await main(options);
process.exit();
