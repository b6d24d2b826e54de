import { sum } from "./statistics.ts";
import { cpuSeconds, cpuSecondsIn, threadStats } from "./usage.ts";

/** A system is warm once its JVMs' compiler threads take less than this share of its CPU time. */
export const WARM_COMPILER_SHARE = 0.05;
/** Linux cuts the names "C1 CompilerThread0" and "C2 CompilerThread0" at 15 characters. */
const COMPILER_THREAD = /^\d+ \(C[12] CompilerThre\)/;

export interface CpuTimes {
  readonly totalSeconds: number;
  readonly compilerSeconds: number;
}

/** What these processes have used since they started. */
export function cpuTimesOf(pids: readonly number[]): CpuTimes {
  const threads = pids.flatMap((pid) => [...threadStats(pid).values()]);
  return {
    totalSeconds: sum(pids.map(cpuSeconds)),
    compilerSeconds: sum(threads.filter((stat) => COMPILER_THREAD.test(stat)).map(cpuSecondsIn)),
  };
}

export function compilerShareBetween(before: CpuTimes, after: CpuTimes): number {
  const totalSeconds = after.totalSeconds - before.totalSeconds;
  return totalSeconds > 0 ? (after.compilerSeconds - before.compilerSeconds) / totalSeconds : 0;
}
