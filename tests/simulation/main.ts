import { parseArgs } from "node:util";
import { setFlagsFromString } from "node:v8";
import { BREAKS } from "./broken-rules.ts";
import { loadSimulator } from "./bundle.ts";

const USAGE = `Usage: npm run simulate -- [options]

  --seeds N    how many seeds to run (default 100)
  --from S     the first of them (default 1)
  --seed S     replay one seed, and print all that happens in it
  --break R    break replication rule R (${Object.keys(BREAKS).join(", ")}), and run until a seed notices`;

const MAX_FAILURES = 10;
const PROGRESS_EVERY = 250;

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function readOptions(): { from: number; seeds: number; isReplay: boolean; rule: string | undefined } {
  const text = { type: "string" } as const;
  const whole = (name: string, value: string): number =>
    /^\d{1,9}$/.test(value) ? Number(value) : refuse(`--${name} takes a whole number.`);
  try {
    const { values } = parseArgs({ options: { seeds: text, from: text, seed: text, break: text } });
    const { seed, seeds = "100", from = "1", break: rule } = values;
    if (rule !== undefined && !Object.hasOwn(BREAKS, rule)) refuse(`There is no rule ${rule} to break.`);
    if (seed !== undefined) return { from: whole("seed", seed), seeds: 1, isReplay: true, rule };
    return { from: whole("from", from), seeds: whole("seeds", seeds), isReplay: false, rule };
  } catch (error) {
    return refuse((error as Error).message);
  }
}

const { from, seeds, isReplay, rule } = readOptions();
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
