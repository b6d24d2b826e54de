import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { systemErrorCode } from "@millrace/runtime";
import type { System } from "../systems/system.ts";
import type { Metric } from "./row.ts";
import { sum } from "./statistics.ts";

export const MIB = 2 ** 20;
export const GIB = 2 ** 30;
export const MB_PER_MIB = MIB / 1e6;
const TICKS_PER_SECOND = 100;
const RESET_PEAK_MEMORY = "5";

export const MEMORY_METRICS = {
  brokerMib: {
    label: "peak memory, largest broker",
    unit: "MiB",
    better: "lower",
    target: { ratio: 1 / 3, value: 300e6 / MIB },
  },
  clusterMib: { label: "peak memory, all servers", unit: "MiB", better: "lower", target: { ratio: 0.5 } },
} as const satisfies Record<string, Metric>;

export interface Usage<Result> {
  readonly result: Result;
  /** User and system time of all server processes. */
  readonly cpuSeconds: number;
  /** Peak resident memory: of the largest broker, and the sum of every server's peak. */
  readonly memory: Record<keyof typeof MEMORY_METRICS, number>;
}

/** What the servers spend while some work runs. */
export async function withUsage<Result>(system: System, work: () => Promise<Result>): Promise<Usage<Result>> {
  const pids = system.pids();
  for (const pid of pids) writeFileSync(`/proc/${pid}/clear_refs`, RESET_PEAK_MEMORY);
  const cpuBefore = sum(pids.map(cpuSeconds));
  const result = await work();
  return {
    result,
    cpuSeconds: sum(pids.map(cpuSeconds)) - cpuBefore,
    memory: {
      brokerMib: Math.max(...system.brokers.map((broker) => peakResidentMib(broker.pid()))),
      clusterMib: sum(pids.map(peakResidentMib)),
    },
  };
}

export function cpuSeconds(pid: number): number {
  return cpuSecondsIn(readFileSync(`/proc/${pid}/stat`, "utf8"));
}

/** User and system time, from the text of a process's or a thread's `stat` file. */
export function cpuSecondsIn(stat: string): number {
  const [userTicks, systemTicks] = stat
    .slice(stat.lastIndexOf(")") + 2)
    .split(" ")
    .slice(11);
  return (Number(userTicks) + Number(systemTicks)) / TICKS_PER_SECOND;
}

/** The text of each thread's `stat` file, by the thread's id. The main thread's id is the process's. */
export function threadStats(pid: number): Map<number, string> {
  const stats = readdirSync(`/proc/${pid}/task`).map(
    (id) => [Number(id), statOfThread(`/proc/${pid}/task/${id}/stat`)] as const,
  );
  return new Map(stats.filter(([, stat]) => stat !== ""));
}

/** Empty for a thread that has just ended. */
function statOfThread(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (["ENOENT", "ESRCH"].includes(systemErrorCode(error) ?? "")) return "";
    throw error;
  }
}

export function peakResidentMib(pid: number): number {
  return counter(pid, "status", "VmHWM") / 1024;
}

export function residentMib(pid: number): number {
  return counter(pid, "status", "VmRSS") / 1024;
}

/** What the page cache could not serve. */
export function diskReadMib(pid: number): number {
  return counter(pid, "io", "read_bytes") / MIB;
}

export function openFiles(pid: number): number {
  return readdirSync(`/proc/${pid}/fd`).length;
}

function counter(pid: number, file: string, name: string): number {
  return Number(
    new RegExp(`^${name}:\\s+(\\d+)`, "m").exec(readFileSync(`/proc/${pid}/${file}`, "utf8"))?.[1],
  );
}
