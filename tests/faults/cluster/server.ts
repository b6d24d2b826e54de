import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { type Host, TIED } from "./network.ts";

/** One process on a host of its own. It keeps its address, its data and its log across restarts. */
export class Server {
  readonly name: string;
  readonly address: string;
  /** Each time that it ended unasked, or stopped badly. */
  readonly crashes: string[] = [];
  readonly #command: readonly string[];
  readonly #logFile: string;
  #child: ChildProcess | undefined;
  #exited: Promise<void> = Promise.resolve();
  #isAskedToEnd = false;

  constructor(name: string, host: Host, command: readonly string[], logFile: string) {
    this.name = name;
    this.address = host.address;
    this.#command = [...TIED, ...host.enter, ...command];
    this.#logFile = logFile;
  }

  start(): void {
    const log = openSync(this.#logFile, "a");
    const child = spawn("setpriv", this.#command, { detached: true, stdio: ["ignore", log, log] });
    closeSync(log);
    this.#child = child;
    this.#isAskedToEnd = false;
    this.#exited = new Promise((resolve) => {
      child.once("exit", (code, signal) => {
        // A JVM reports a SIGTERM as status 143.
        const isOrderly = this.#isAskedToEnd && [0, 143, "SIGKILL", "SIGTERM"].includes(code ?? signal ?? "");
        if (!isOrderly)
          this.crashes.push(
            `crashed: ${this.name} ended with ${code ?? signal} at ${new Date().toISOString()}`,
          );
        resolve();
      });
    });
  }

  /** Resolves once it has gone. */
  end(signal: "SIGKILL" | "SIGTERM"): Promise<void> {
    this.#isAskedToEnd = true;
    this.#child?.kill(signal);
    return this.#exited;
  }

  signal(signal: "SIGSTOP" | "SIGCONT"): void {
    this.#child?.kill(signal);
  }
}
