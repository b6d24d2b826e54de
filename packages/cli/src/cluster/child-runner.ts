import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, fstatSync } from "node:fs";
import type { Role } from "@millrace/metadata";
import { ENVIRONMENT_PREFIX, releasePath, systemClock } from "@millrace/runtime";
import { MALLOC_ENVIRONMENT, semiSpaceFlag } from "../memory-settings.ts";
import type { FromChild, ToChild } from "./child-messages.ts";
import { lastWords, logPath, logTail, openLog } from "./log-file.ts";
import { Reaper } from "./reaper.ts";
import type { CreateRunner, NodeStatus, Runner, SettingTexts } from "./runner.ts";

const STATUS_TIMEOUT_MS = 1000;
/** Added to the service's own limit, which a paused or stuck process cannot enforce. */
const STOP_GRACE_MS = 2000;
const DEFAULT_STOP_TIMEOUT_MS = 30_000;

interface Incarnation {
  readonly child: ChildProcess;
  readonly exited: Promise<void>;
  isStarted: boolean;
  isAskedToEnd: boolean;
}

export interface ChildOptions {
  readonly role: Role;
  readonly id: number;
  readonly logFile: string;
  readonly reaper: Reaper;
  readonly onDeath: (reason: string) => void;
  readonly onEnd?: (() => Promise<void>) | undefined;
}

/** Runs each service as a process that logs into the data folder. The leftovers go if this process is killed. */
export function childRunners(dataDir: string, leftovers: readonly string[] = []): CreateRunner<ChildRunner> {
  const reaper = new Reaper(leftovers);
  return (role, id, onDeath, onEnd) =>
    new ChildRunner({ role, id, onDeath, onEnd, reaper, logFile: logPath(dataDir, role, id) });
}

export class ChildRunner implements Runner {
  readonly #options: ChildOptions;
  readonly #questions = new Map<number, (status: NodeStatus | undefined) => void>();
  #nextQuestion = 0;
  #stopTimeoutMs = DEFAULT_STOP_TIMEOUT_MS;
  #current: Incarnation | undefined;

  constructor(options: ChildOptions) {
    this.#options = options;
  }

  get pid(): number | undefined {
    return this.#current?.child.pid;
  }

  get logFile(): string {
    return this.#options.logFile;
  }

  prepare(): void {
    this.#current ??= this.#spawn();
  }

  start(settings: SettingTexts): void {
    this.#current ??= this.#spawn();
    if (this.#current.isStarted) return;
    this.#current.isStarted = true;
    this.#stopTimeoutMs = Number(settings["shutdown.timeout.ms"] ?? DEFAULT_STOP_TIMEOUT_MS);
    this.#send({
      kind: "start",
      args: ["--resolved", ...Object.entries(settings).map(([name, value]) => `--set=${name}=${value}`)],
    });
  }

  status(topic?: string): Promise<NodeStatus | undefined> {
    if (this.#current === undefined) return Promise.resolve(undefined);
    const question = this.#nextQuestion++;
    return new Promise((resolve) => {
      const answer = (status: NodeStatus | undefined): void => {
        timer.cancel();
        this.#questions.delete(question);
        resolve(status);
      };
      const timer = systemClock.after(STATUS_TIMEOUT_MS, () => answer(undefined));
      this.#questions.set(question, answer);
      this.#send({ kind: "status", question, topic });
    });
  }

  signal(signal: NodeJS.Signals): void {
    this.#current?.child.kill(signal);
  }

  async stop(): Promise<void> {
    const timer = systemClock.after(this.#stopTimeoutMs + STOP_GRACE_MS, () => this.signal("SIGKILL"));
    if (process.platform !== "win32") this.signal("SIGCONT");
    await this.#end(() => this.#send({ kind: "stop" }));
    timer.cancel();
  }

  kill(): Promise<void> {
    return this.#end(() => this.signal("SIGKILL"));
  }

  async #end(ask: () => void): Promise<void> {
    if (this.#current === undefined) return;
    this.#current.isAskedToEnd = true;
    ask();
    await this.#current.exited;
  }

  #send(message: ToChild): void {
    // A message fails only when the child has gone, which its exit reports.
    this.#current?.child.send?.(message, () => undefined);
  }

  #spawn(): Incarnation {
    const { role, id, logFile, reaper, onDeath, onEnd } = this.#options;
    const log = openLog(logFile);
    const logStart = fstatSync(log).size;
    const args = [semiSpaceFlag(role), releasePath("dist", "child.js"), role, String(id)];
    const child = spawn(process.execPath, args, {
      env: childEnvironment(),
      // In a group of its own, Ctrl-C does not reach it, so the services can be stopped in order.
      detached: process.platform !== "win32",
      stdio: ["ignore", log, log, "ipc"],
    });
    closeSync(log);
    reaper.watch(child);
    child.on("message", ({ question, status }: FromChild) => this.#questions.get(question)?.(status));

    const exited = endOf(child).then((cause) => {
      this.#current = undefined;
      for (const answer of this.#questions.values()) answer(undefined);
      if (!incarnation.isAskedToEnd) onDeath(lastWords(logTail(logFile, logStart)) ?? cause);
      return onEnd?.();
    });
    const incarnation: Incarnation = { child, exited, isStarted: false, isAskedToEnd: false };
    return incarnation;
  }
}

function endOf(child: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.once("exit", (code, signal) =>
      resolve(signal ? `it got ${signal}.` : `it exited with status ${code}.`),
    );
  });
}

/** A child is sent all of its settings, so it inherits none. */
function childEnvironment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith(ENVIRONMENT_PREFIX));
  return { ...MALLOC_ENVIRONMENT, ...Object.fromEntries(inherited) };
}
