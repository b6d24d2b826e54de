import { copyFileSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "@millrace/runtime/testing";
import type { System } from "../systems/system.ts";

/** Takes CPU profiles of the main threads of Millrace's brokers. Make it before they start. */
export class Profiler {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
    mkdirSync(folder, { recursive: true });
    process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --import=${new URL("profile-hook.js", import.meta.url)}`;
  }

  /** Writes NAME-broker-N.cpuprofile for each broker that lives through the work. */
  async during(name: string, { brokers }: System, work: () => Promise<void>): Promise<void> {
    const pids = brokers.map((broker) => broker.pid());
    for (const pid of pids) process.kill(pid, "SIGUSR2");
    await work();
    for (const [index, pid] of pids.entries()) {
      if (brokers[index]?.pid() !== pid) continue;
      const saved = join(tmpdir(), `${pid}.cpuprofile`);
      process.kill(pid, "SIGUSR2");
      await until(() => existsSync(saved));
      copyFileSync(saved, join(this.#folder, `${name}-broker-${index + 1}.cpuprofile`));
      rmSync(saved);
    }
  }
}
