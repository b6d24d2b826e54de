import { writeFileSync } from "node:fs";
import { cpus, release, totalmem } from "node:os";
import { kafkaClasspath } from "@millrace/tests/java";
import { Command, InvalidArgumentError, Option } from "commander";
import { Driver } from "./load/driver.ts";
import { compare, type Effort, type RowResult } from "./method/compare.ts";
import { measureMachineLimit } from "./method/machine-limit.ts";
import { formatRow, formatSummary, HEADING } from "./method/report.ts";
import type { Row } from "./method/row.ts";
import { useScratchFolder } from "./method/scratch.ts";
import { GIB } from "./method/usage.ts";
import { ROWS } from "./rows/index.ts";
import { startApacheKafka } from "./systems/kafka.ts";
import { startMillrace } from "./systems/millrace.ts";
import type { System } from "./systems/system.ts";

const FULL: Effort = { maxWarmUps: 8, runs: { steady: 5, event: 3 }, scale: 1 };
const QUICK: Effort = { maxWarmUps: 4, runs: { steady: 3, event: 1 }, scale: 0.25 };
const MACHINE_LIMIT_MIB = 1024;

interface Options {
  readonly quick?: boolean;
  readonly only?: readonly string[];
  readonly json?: string;
  readonly scale?: number;
}

function parseScale(text: string): number {
  const scale = Number(text);
  if (scale >= 0.01 && scale <= 100) return scale;
  throw new InvalidArgumentError("Give a number from 0.01 to 100.");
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

async function* runRows(rows: readonly Row[], effort: Effort): AsyncGenerator<RowResult> {
  const driver = await Driver.start();
  const scaled = (amount: number): number => Math.ceil(amount * effort.scale);
  const systems: System[] = [];
  const stopSystems = (): Promise<unknown> => Promise.all(systems.splice(0).map((system) => system.stop()));
  try {
    for (const row of rows) {
      if (systems[0]?.brokers.length !== row.brokers) {
        await stopSystems();
        systems.push(await startMillrace(row.brokers));
        systems.push(await startApacheKafka(row.brokers, driver));
      }
      yield await compare(
        row,
        systems.map((system) => ({ system, driver, scaled })),
        effort,
      );
    }
  } finally {
    await driver.stop();
    await stopSystems();
  }
}

async function main({ quick, only, json, scale }: Options): Promise<void> {
  const preset = quick ? QUICK : FULL;
  const effort = { ...preset, scale: scale ?? preset.scale };
  const machine = await describeMachine();
  useScratchFolder();
  const limit = await measureMachineLimit(Math.ceil(MACHINE_LIMIT_MIB * effort.scale));
  const rows: RowResult[] = [];
  const save = (): void => {
    if (json !== undefined)
      writeFileSync(
        json,
        `${JSON.stringify({ machine, effort, limitMibPerSecond: limit, rows }, null, 2)}\n`,
      );
  };
  save();

  console.log(Object.values(machine).join(", "));
  if (effort.scale !== 1) console.log(`Amounts of data are ${effort.scale} of the usual.`);
  console.log(`The machine's limit, a bare socket-to-file copy: ${formatSummary(limit)} MiB/s\n\n${HEADING}`);
  for await (const result of runRows(
    ROWS.filter(({ name }) => only?.includes(name) ?? true),
    effort,
  )) {
    console.log(formatRow(result, limit.median));
    rows.push(result);
    save();
  }
}

const command = new Command("npm run bench --")
  .description("Measures Millrace beside Apache Kafka on this machine.")
  .option("--quick", "less data and fewer runs")
  .addOption(new Option("--only <names...>", "run only these rows").choices(ROWS.map(({ name }) => name)))
  .option("--json <file>", "save the figures")
  .option("--scale <factor>", "multiply each row's amount of data", parseScale)
  .parse();
if (process.platform !== "linux")
  command.error("The benchmarks read CPU time and memory from /proc, so they need Linux.");
await main(command.opts<Options>());
