import { Topic } from "../load/topic.ts";
import { defineRow, type Row, type Target } from "../method/row.ts";
import type { Broker } from "../systems/system.ts";

interface Fault {
  readonly requestTimeoutMs: number;
  strike(broker: Broker): Promise<unknown>;
  mend(broker: Broker): Promise<unknown>;
}

export const KILL: Fault = {
  requestTimeoutMs: 30_000,
  strike: (broker) => broker.kill(),
  mend: (broker) => broker.start(),
};

export const FREEZE: Fault = {
  // Only a timeout tells a client that a frozen broker will not answer, and the default would hide the server's time.
  requestTimeoutMs: 250,
  strike: async (broker) => process.kill(broker.pid(), "SIGSTOP"),
  mend: async (broker) => process.kill(broker.pid(), "SIGCONT"),
};

export interface FailoverOptions {
  readonly name: string;
  readonly title: string;
  readonly fault: Fault;
  readonly partitions: number;
  readonly target: Target;
  readonly kind?: Row["kind"];
}

/** From a fault in a broker that leads a third of a topic, until every partition has taken an acks=all write. */
export function failoverRow({
  name,
  title,
  fault,
  partitions,
  target,
  kind = "event",
}: FailoverOptions): Row {
  return defineRow({
    name,
    title,
    brokers: 3,
    kind,
    metrics: { seconds: { label: "until writes succeed", unit: "s", better: "lower", target } },
    async prepare({ system, driver }) {
      const topic = await Topic.create(driver, system, { partitions, replicas: 3, recordBytes: 100 });
      return {
        async run() {
          const victim = await system.victim();
          const seconds = await topic.withProbe(fault.requestTimeoutMs, async (write) => {
            const startMs = performance.now();
            await fault.strike(victim);
            await write();
            return (performance.now() - startMs) / 1000;
          });
          await fault.mend(victim);
          await topic.settle();
          return { seconds };
        },
        finish: () => topic.verifyAndDelete(),
      };
    },
  });
}
