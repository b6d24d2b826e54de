import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { ensureDebianPackage } from "@millrace/tests/install";
import { ChildProgram } from "@millrace/tests/java";
import { NAMESPACE_FLAGS, TIED } from "@millrace/tests/namespaces";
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

/** For a leader that is frozen or cut off. */
export const SILENT_LEADER_TARGET: Target = { value: 2.5 };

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

/** The same for a leader whose packets are all dropped. Each run has a new cluster, in network namespaces. */
export const cutOffLeaderRow = defineRow({
  name: "cut-off-leader",
  title: "Cut a leader off the network",
  brokers: 0,
  kind: "long",
  metrics: {
    seconds: { label: "until writes succeed", unit: "s", better: "lower", target: SILENT_LEADER_TARGET },
  },
  async prepare({ systemName }) {
    await ensureDebianPackage("iproute2", "ip");
    const script = fileURLToPath(new URL("../load/cut-off-leader.ts", import.meta.url));
    const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
    return {
      async run() {
        const folder = mkdtempSync(join(tmpdir(), "cut-off-"));
        const run = [
          process.execPath,
          "--import",
          "tsx",
          script,
          systemName,
          folder,
          `${FREEZE.requestTimeoutMs}`,
        ];
        const child = new ChildProgram(
          "The run in namespaces",
          "unshare",
          [...NAMESPACE_FLAGS, "setpriv", ...TIED, ...run],
          env,
        );
        const { stdout } = await child
          .finish()
          .finally(() => rmSync(folder, { recursive: true, maxRetries: 10 }));
        return { seconds: Number(stdout) };
      },
    };
  },
});
