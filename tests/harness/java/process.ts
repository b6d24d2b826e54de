import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import type { Writable } from "node:stream";

/** Of each stream, at least this much of the end is kept. */
const KEPT_CHARACTERS = 64 << 20;
const STOP_TIMEOUT_MS = 30_000;

export interface JavaResult {
  /** Null when a signal ended it. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** A running program and what it has printed. */
export class ChildProgram {
  stdout = "";
  stderr = "";
  readonly exited: Promise<JavaResult>;
  readonly #name: string;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #changes = new EventEmitter().setMaxListeners(0);
  #running = true;

  constructor(
    name: string,
    command: string,
    args: readonly string[],
    env?: Record<string, string>,
    detached = false,
  ) {
    this.#name = name;
    this.#child = spawn(command, args, { env: { ...process.env, ...env }, detached });
    for (const stream of ["stdout", "stderr"] as const) {
      this.#child[stream].setEncoding("utf8").on("data", (text: string) => this.#record(stream, text));
    }
    this.#child.on("error", (error) => this.#record("stderr", `${error}\n`));
    this.#child.stdin.on("error", (error) => this.#record("stderr", `Its input was not read: ${error}\n`));
    this.exited = new Promise((resolve) => {
      this.#child.on("close", (code) => {
        this.#running = false;
        this.#changes.emit("change");
        resolve({ code, stdout: this.stdout, stderr: this.stderr });
      });
    });
  }

  get pid(): number {
    if (this.#child.pid === undefined) throw this.failure("did not start");
    return this.#child.pid;
  }

  get running(): boolean {
    return this.#running;
  }

  get stdin(): Writable {
    return this.#child.stdin;
  }

  /** Resolves with the first match in either stream, and rejects if the process ends without one. */
  async waitFor(pattern: RegExp, timeoutMs = 120_000): Promise<RegExpMatchArray> {
    const signal = AbortSignal.timeout(timeoutMs);
    for (;;) {
      const match = this.stdout.match(pattern) ?? this.stderr.match(pattern);
      if (match !== null) return match;
      if (!this.#running) throw this.failure(`ended before it printed ${pattern}`);
      await once(this.#changes, "change", { signal }).catch(() => {
        throw this.failure(`did not print ${pattern} within ${timeoutMs} ms`);
      });
    }
  }

  /** Ends its input, and rejects unless it then ends well. */
  async finish(input?: string, timeoutMs = 120_000): Promise<JavaResult> {
    this.stdin.end(input);
    const timer = setTimeout(() => this.kill(), timeoutMs);
    const result = await this.exited.finally(() => clearTimeout(timer));
    if (result.code !== 0)
      throw this.failure(result.code === null ? "was killed" : `ended with code ${result.code}`);
    return result;
  }

  kill(): Promise<JavaResult> {
    this.#child.kill("SIGKILL");
    return this.exited;
  }

  /** Lets shutdown hooks run, and kills the process if they take too long. */
  stop(): Promise<JavaResult> {
    this.#child.kill("SIGTERM");
    const timer = setTimeout(() => this.kill(), STOP_TIMEOUT_MS);
    return this.exited.finally(() => clearTimeout(timer));
  }

  failure(what: string): Error {
    return new Error(
      `${this.#name} ${what}.\n${this.stdout.slice(-3000)}\n${this.stderr.slice(-5000)}`.trim(),
    );
  }

  #record(stream: "stdout" | "stderr", text: string): void {
    this[stream] += text;
    if (this[stream].length > 2 * KEPT_CHARACTERS) this[stream] = this[stream].slice(-KEPT_CHARACTERS);
    this.#changes.emit("change");
  }
}

export class JavaProcess extends ChildProgram {
  constructor(name: string, args: readonly string[], env?: Record<string, string>, detached = false) {
    super(name, "java", args, env, detached);
  }
}
