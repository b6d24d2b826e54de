import { setFlagsFromString } from "node:v8";
import { Option } from "commander";
import { scriptCommand, wholeNumber } from "../harness/flags.ts";
import { BREAKS } from "./broken-rules.ts";
import { loadSimulator } from "./bundle.ts";

const MAX_FAILURES = 10;
const PROGRESS_EVERY = 250;

const flags = scriptCommand("simulate")
  .option("--seeds <count>", "how many seeds to run", wholeNumber, 100)
  .option("--from <seed>", "the first of them", wholeNumber, 1)
  .option("--seed <seed>", "replay one seed, and print all that happens in it", wholeNumber)
  .addOption(
    new Option("--break <rule>", "break a rule, and run until a seed notices").choices(Object.keys(BREAKS)),
  )
  .parse()
  .opts<{ seeds: number; from: number; seed?: number; break?: string }>();
const isReplay = flags.seed !== undefined;
const from = flags.seed ?? flags.from;
const seeds = isReplay ? 1 : flags.seeds;
const rule = flags.break;
const broken = rule === undefined ? undefined : BREAKS[rule];
process.setSourceMapsEnabled(isReplay);
if (!isReplay) {
  // Stack traces and a small young heap would take a fifth of the time. A replay has the traces.
  Error.stackTraceLimit = 0;
  setFlagsFromString("--semi-space-growth-factor=8");
}
const { simulate } = await loadSimulator(broken);
const totals = { seeds: 0, failures: 0, faults: 0, records: 0, events: 0 };
const startedMs = performance.now();

function printTotals(): void {
  const { failures, faults, records, events } = totals;
  const seconds = ((performance.now() - startedMs) / 1000).toFixed(0);
  console.log(
    `${totals.seeds} seeds, ${failures} failed: ${faults} faults, ${records} records, ${events} events, ${seconds} s`,
  );
}

if (broken !== undefined) console.log(`Rule ${rule} is broken: ${broken.rule}.`);
for (let seed = from; seed < from + seeds && totals.failures < (broken ? 1 : MAX_FAILURES); seed++) {
  totals.seeds++;
  try {
    const outcome = await simulate(seed, isReplay ? console.log : undefined);
    totals.faults += outcome.faults;
    totals.records += outcome.records;
    totals.events += outcome.events;
  } catch (error) {
    totals.failures++;
    console.log(`Seed ${seed} failed:`, isReplay ? error : String(error));
    console.log(`  Replay it: npm run simulate -- --seed ${seed}${broken ? ` --break ${rule}` : ""}`);
  }
  if (totals.seeds % PROGRESS_EVERY === 0 && totals.seeds < seeds) printTotals();
}
printTotals();
process.exitCode = totals.failures === 0 ? 0 : 1;
