import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { ClusterFile } from "@millrace/cli";
import { releasePath } from "@millrace/runtime";
import { until } from "@millrace/runtime/testing";

export interface CommandOptions {
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
}

/** One run of the built `millrace` command. */
export class MillraceCommand {
  readonly child: ChildProcess;
  /** The exit status, or null after a signal. */
  readonly exited: Promise<number | null>;
  stdout = "";
  stderr = "";

  constructor(args: readonly string[], { env, cwd }: CommandOptions = {}) {
    this.child = spawn(process.execPath, [releasePath("bin", "millrace.js"), ...args], {
      cwd,
      env: { ...process.env, ...env },
    });
    for (const name of ["stdout", "stderr"] as const) {
      this.child[name]?.setEncoding("utf8").on("data", (text: string) => {
        this[name] += text;
      });
    }
    this.exited = new Promise((resolve) => this.child.once("close", resolve));
  }

  /** Waits until `millrace dev` has written cluster.json, and throws its output if it ends first. */
  async serving(dataDir: string): Promise<ClusterFile> {
    const hasEnded = (): boolean => this.child.exitCode !== null || this.child.signalCode !== null;
    await until(() => hasEnded() || this.stdout.includes("is ready"), 60_000);
    const file = readClusterFile(dataDir);
    if (file === undefined || hasEnded())
      throw new Error(`millrace dev ended:\n${this.stdout}${this.stderr}`);
    return file;
  }

  end(signal: NodeJS.Signals = "SIGTERM"): Promise<number | null> {
    this.child.kill(signal);
    return this.exited;
  }
}

export function readClusterFile(dataDir: string): ClusterFile | undefined {
  const path = join(dataDir, "cluster.json");
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
}
