import type { System } from "../systems/system.ts";
import type { Metric } from "./row.ts";
import { cpuSeconds, cpuSecondsIn, threadStats } from "./usage.ts";

export const MAIN_THREAD_SHARE: Metric = {
  label: "main thread's share",
  unit: "%",
  better: "lower",
  target: { value: 50 },
};

/**
 * Gives a function that says what percentage of the first broker's CPU time since this call was its main thread's.
 * A JVM's main thread only waits, so for Kafka the busiest thread stands in.
 */
export function watchMainThread({ name, brokers: [broker] }: System): () => number {
  if (broker === undefined) throw new Error(`${name} has no broker.`);
  const pid = broker.pid();
  const [totalBefore, before] = [cpuSeconds(pid), threadStats(pid)];
  return () => {
    const seconds = [...threadStats(pid)]
      .filter(([id]) => name !== "Millrace" || id === pid)
      .map(([id, stat]) => {
        const earlier = before.get(id);
        return cpuSecondsIn(stat) - (earlier === undefined ? 0 : cpuSecondsIn(earlier));
      });
    return (100 * Math.max(...seconds)) / (cpuSeconds(pid) - totalBefore);
  };
}
