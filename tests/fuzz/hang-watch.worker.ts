import { writeSync } from "node:fs";
import { workerData } from "node:worker_threads";

/** CPU time rather than wall time, so that a busy machine is not taken for a hang. */
const MAX_CPU_SECONDS = 10;

const [inputs, seed] = [0, 1];
const progress: Int32Array = workerData;
const cpuSeconds = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
let last = { count: -1, atSeconds: 0 };

setInterval(() => {
  const count = Atomics.load(progress, inputs);
  if (count !== last.count) last = { count, atSeconds: cpuSeconds() };
  else if (cpuSeconds() - last.atSeconds > MAX_CPU_SECONDS) {
    writeSync(
      2,
      `Seed ${Atomics.load(progress, seed)} hangs: one input has used ${MAX_CPU_SECONDS} s of CPU.\n`,
    );
    process.kill(process.pid, "SIGKILL");
  }
}, 1000);
