import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { startWorker } from "@millrace/runtime";
import { Option } from "commander";
import { scriptCommand, wholeNumber } from "../harness/flags.ts";
import { TestRandom } from "../harness/test-random.ts";
import { TARGETS } from "./targets/index.ts";
import type { Target } from "./targets/target.ts";

const MAX_GROWTH_MIB = 32;
const MAX_FINDINGS = 10;
const MAX_SHOWN_CHARS = 600;

setFlagsFromString("--expose-gc");
const collectGarbage: () => void = runInNewContext("gc");
/** The count of inputs and the current seed, which a second thread watches for a hang. */
const progress = new Int32Array(new SharedArrayBuffer(8));
startWorker("hang-watch", import.meta.url, { workerData: progress }).unref();

function liveMib(): number {
  collectGarbage();
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

async function fuzz(name: string, target: Target, seconds: number, from: number): Promise<boolean> {
  const startedMs = performance.now();
  const cpuBefore = process.cpuUsage();
  const share = (): number => (performance.now() - startedMs) / 1000 / seconds;
  let inputs = 0;
  let findings = 0;
  let warmMib: number | undefined;
  let describe = (): string => "";
  for (let seed = from; seed === from || (share() < 1 && findings < MAX_FINDINGS); seed++) {
    Atomics.store(progress, 1, seed);
    try {
      await target(new TestRandom(seed), (current) => {
        describe = current;
        Atomics.store(progress, 0, ++inputs);
      });
    } catch (error) {
      findings++;
      console.log(`${name}, seed ${seed}, at ${describe().slice(0, MAX_SHOWN_CHARS)}\n`, error);
      console.log(`Replay it: npm run fuzz -- --only ${name} --from ${seed} --seconds 0`);
    }
    // Native codecs free their buffers only when the event loop turns, as a server's always does.
    await setImmediate();
    if (share() >= 0.2) warmMib ??= liveMib();
  }
  const { user, system } = process.cpuUsage(cpuBefore);
  const grownMib = liveMib() - (warmMib ?? liveMib());
  const cost = `${(share() * seconds || 0).toFixed(0)} s (${((user + system) / 1e6).toFixed(0)} s of CPU)`;
  console.log(
    `${name}: ${inputs} inputs in ${cost}, ${findings} findings, memory grew ${grownMib.toFixed(1)} MiB`,
  );
  return findings === 0 && grownMib <= MAX_GROWTH_MIB;
}

const { only, seconds, from } = scriptCommand("fuzz")
  .addOption(new Option("--only <target>", "run one target").choices(Object.keys(TARGETS)))
  .option("--seconds <count>", "how long to run each target", wholeNumber, 600)
  .option("--from <seed>", "the first seed", wholeNumber, 1)
  .parse()
  .opts<{ only?: string; seconds: number; from: number }>();
const chosen = Object.entries(TARGETS).filter(([name]) => only === undefined || name === only);
for (const [name, target] of chosen) {
  if (!(await fuzz(name, target, seconds, from))) process.exitCode = 1;
}
