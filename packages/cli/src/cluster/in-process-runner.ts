import type { Role } from "@millrace/metadata";
import {
  createLogger,
  createMetrics,
  errorMessage,
  type HealthServer,
  type Host,
  type Logger,
  parseSettings,
  type Settings,
  startHealthServer,
  stopOnceStarted,
  systemClock,
  systemRandom,
} from "@millrace/runtime";
import type {
  CreateRunner,
  NodeStatus,
  Runner,
  RunnerOptions,
  SettingTexts,
  StartedService,
} from "./runner.ts";
import { loadService } from "./service-loader.ts";
import { viewOf } from "./view.ts";

/** Takes one line of a service's log. */
export type WriteLog = (role: Role, id: number, line: string) => void;

interface Incarnation {
  readonly logger: Logger;
  readonly stopping: AbortController;
  service?: StartedService;
  health?: HealthServer;
  starting?: Promise<StartedService>;
  ended?: Promise<void>;
}

export function inProcessRunners(writeLog: WriteLog): CreateRunner {
  return (options) => new InProcessRunner(options, writeLog);
}

class InProcessRunner implements Runner {
  readonly #options: RunnerOptions;
  readonly #writeLog: WriteLog;
  #current: Incarnation | undefined;

  constructor(options: RunnerOptions, writeLog: WriteLog) {
    this.#options = options;
    this.#writeLog = writeLog;
  }

  get pid(): number | undefined {
    return this.#current && process.pid;
  }

  prepare(): void {
    // A failure to load comes again, and is reported, on starting.
    void Promise.allSettled([loadService(this.#options.role)]);
  }

  start(texts: SettingTexts): void {
    if (this.#current !== undefined) return;
    const settings = parseSettings(texts);
    const write = (line: string): void => this.#writeLog(this.#options.role, this.#options.id, line);
    const incarnation: Incarnation = {
      logger: createLogger(this.#options.role, settings, { write }),
      stopping: new AbortController(),
    };
    this.#current = incarnation;
    incarnation.starting = this.#start(incarnation, settings);
    incarnation.starting.catch((error: unknown) => {
      if (!incarnation.stopping.signal.aborted) this.#crash(incarnation, error);
    });
  }

  async status(topic?: string): Promise<NodeStatus | undefined> {
    const { service, health, ended } = this.#current ?? {};
    if (service === undefined || ended !== undefined) return undefined;
    const view = viewOf(service.image, this.#options.role, this.#options.id, topic);
    return { notReady: service.notReady(), healthPort: health?.port, view };
  }

  async stop(): Promise<void> {
    if (this.#current === undefined) return;
    this.#current.ended ??= this.#release(this.#current);
    await this.#current.ended;
  }

  async #start(incarnation: Incarnation, settings: Settings): Promise<StartedService> {
    const host: Host = {
      clock: systemClock,
      random: systemRandom,
      metrics: createMetrics(),
      logger: incarnation.logger,
      fatal: (error) => this.#crash(incarnation, error),
    };
    const { start } = await loadService(this.#options.role);
    const notReady = (): string | undefined =>
      incarnation.service ? incarnation.service.notReady() : "starting";
    incarnation.health = await startHealthServer(host, settings, notReady);
    incarnation.service = await start({ host, settings, signal: incarnation.stopping.signal });
    return incarnation.service;
  }

  /** A service that shares its process cannot crash, so it is stopped. */
  #crash(incarnation: Incarnation, error: unknown): void {
    incarnation.logger.fatal({ err: error }, errorMessage(error));
    incarnation.ended ??= this.#release(incarnation)
      .catch((failure: unknown) =>
        incarnation.logger.error({ err: failure }, "It did not stop cleanly either"),
      )
      .then(() => this.#options.onCrash(errorMessage(error)));
  }

  async #release(incarnation: Incarnation): Promise<void> {
    try {
      incarnation.stopping.abort();
      await stopOnceStarted(incarnation.starting);
    } finally {
      await incarnation.health?.close();
      await this.#options.onEnd();
      this.#current = undefined;
    }
  }
}
