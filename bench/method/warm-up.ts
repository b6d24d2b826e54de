import { type CpuTimes, compilerShareBetween, cpuTimesOf, WARM_COMPILER_SHARE } from "./compiler-share.ts";
import type { Row, Trial } from "./row.ts";
import { column, isSteady } from "./statistics.ts";

/** The compilers' share is taken over at least this much CPU time, since they work in bursts. */
const WINDOW_CPU_SECONDS = 4;
/** Node's compilers cannot be watched, and its figures can level off for a run or two before they have finished. */
const MIN_SECONDS = 20;

/**
 * Repeats a row on one system for a while, and then until its figures stop improving and its JVMs have all but stopped compiling,
 * or until the time is up. Gives the number of runs, which is at least one.
 */
export async function warmUp(
  row: Row,
  trial: Trial,
  pids: () => readonly number[],
  endMs: number,
): Promise<number> {
  const earliestEndMs = performance.now() + MIN_SECONDS * 1000;
  const samples: Record<string, number>[] = [];
  const times = [cpuTimesOf(pids())];
  for (;;) {
    samples.push(await trial.run());
    const now = cpuTimesOf(pids());
    const windowStart = times.findLast((then) => now.totalSeconds - then.totalSeconds >= WINDOW_CPU_SECONDS);
    times.push(now);
    const isCompiled = compilerShareBetween(windowStart ?? times[0] ?? now, now) < WARM_COMPILER_SHARE;
    const hasSettled = Object.entries(row.metrics).every(([key, { better }]) =>
      isSteady(column(samples, key), better),
    );
    const nowMs = performance.now();
    if ((isCompiled && hasSettled && nowMs >= earliestEndMs) || nowMs >= endMs) return samples.length;
  }
}

export interface Rounds {
  readonly runs: number;
  run(): Promise<void>;
  cpuTimes(): CpuTimes;
  /** Whether the warm-up's time allows one more round. */
  hasTime(): boolean;
}

/**
 * A JVM's compilers can wake again after a warm-up. This goes on until their share of the last `runs` rounds is
 * low enough, or the time is up, and gives that share. The caller counts the earlier rounds as warm-up.
 */
export async function repeatUntilCompiled({ runs, run, cpuTimes, hasTime }: Rounds): Promise<number> {
  const times = [cpuTimes()];
  for (;;) {
    await run();
    const [start, now] = [times.at(-runs), cpuTimes()];
    times.push(now);
    if (start === undefined) continue;
    const share = compilerShareBetween(start, now);
    if (share < WARM_COMPILER_SHARE || !hasTime()) return share;
  }
}
