import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, fstatSync } from "node:fs";

import { ENVIRONMENT_PREFIX, releasePath, systemClock } from "@millrace/runtime";
import type { FromChild, ToChild } from "./child-messages.ts";
import { fatalMessageIn, logPath, logTail, openLog } from "./log-file.ts";
import { MALLOC_ENVIRONMENT, semiSpaceFlag } from "./memory-settings.ts";
import { Reaper } from "./reaper.ts";
import type { CreateRunner, NodeStatus, Runner, RunnerOptions, SettingTexts } from "./runner.ts";

const STATUS_TIMEOUT_MS = 1000;
/** Added to the service's own limit, which a paused or stuck process cannot enforce. */
const STOP_GRACE_MS = 2000;
const DEFAULT_STOP_TIMEOUT_MS = 30_000;

interface Incarnation {
  readonly child: ChildProcess;
  readonly exited: Promise<void>;
  isStarted: boolean;
  isStopRequested: boolean;
}

interface ChildOptions extends RunnerOptions {
  readonly logFile: string;
  readonly reaper: Reaper;
}

/** Runs each service as a process that logs into the data folder. `cleanupFiles` are removed if this process is killed. */
export function childRunners(
  dataDir: string,
  cleanupFiles: readonly string[] = [],
): CreateRunner<ChildRunner> {
  const reaper = new Reaper(cleanupFiles);
  return (options) =>
    new ChildRunner({ ...options, reaper, logFile: logPath(dataDir, options.role, options.id) });
}

export class ChildRunner implements Runner {
  readonly #options: ChildOptions;
  readonly #statusRequests = new Map<number, (status: NodeStatus | undefined) => void>();
  #nextRequestId = 0;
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
    const requestId = this.#nextRequestId++;
    return new Promise((resolve) => {
      const complete = (status: NodeStatus | undefined): void => {
        timer.cancel();
        this.#statusRequests.delete(requestId);
        resolve(status);
      };
      const timer = systemClock.after(STATUS_TIMEOUT_MS, () => complete(undefined));
      this.#statusRequests.set(requestId, complete);
      this.#send({ kind: "status", requestId, topic });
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

  async #end(requestStop: () => void): Promise<void> {
    if (this.#current === undefined) return;
    this.#current.isStopRequested = true;
    requestStop();
    await this.#current.exited;
  }

  #send(message: ToChild): void {
    // A message fails only when the child has gone, which its exit reports.
    this.#current?.child.send?.(message, () => undefined);
  }

  #spawn(): Incarnation {
    const { role, id, logFile, reaper, onCrash, onEnd } = this.#options;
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
    child.on("message", ({ requestId, status }: FromChild) => this.#statusRequests.get(requestId)?.(status));

    const exited = endOf(child).then((cause) => {
      this.#current = undefined;
      for (const complete of this.#statusRequests.values()) complete(undefined);
      if (!incarnation.isStopRequested) onCrash(fatalMessageIn(logTail(logFile, logStart)) ?? cause);
      return onEnd();
    });
    const incarnation: Incarnation = { child, exited, isStarted: false, isStopRequested: false };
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
