import { errorMessage, invariant } from "@millrace/runtime";
import { Driver } from "../systems/driver.ts";
import { prepareApacheKafka } from "../systems/kafka.ts";
import { prepareMillrace } from "../systems/millrace.ts";
import type { ClusterShape, ServerSettings, System, SystemName } from "../systems/system.ts";
import { compare, type Effort, type RowResult } from "./compare.ts";
import type { Profiler } from "./profile.ts";
import type { Context, Row } from "./row.ts";

/** For each measured run, at the usual scale. */
const LIMIT_SECONDS: Record<Row["kind"], number> = { steady: 30, event: 90, long: 480, soak: 3600 };
/** For the start of clusters, and the last run of a warm-up. */
const SETUP_SECONDS = 150;

export interface RunnerOptions {
  readonly effort: Effort;
  readonly systems: readonly SystemName[];
  /** For Millrace alone. */
  readonly settings: ServerSettings;
  readonly profiler: Profiler | undefined;
}

/** Runs one row after another, and keeps the client's JVM and the clusters for as long as rows can share them. */
export class Runner {
  readonly #options: RunnerOptions;
  readonly #shared = new Map<SystemName, System>();
  readonly #rowsOwn: System[] = [];
  #driver: Driver | undefined;

  constructor(options: RunnerOptions) {
    this.#options = options;
  }

  /** A failure is a result too. It stops everything, so that the next row starts clean. */
  async run(row: Row): Promise<RowResult> {
    const { runs, scale, maxWarmUpSeconds } = this.#options.effort;
    const runsSeconds = (row.limitSeconds ?? LIMIT_SECONDS[row.kind]) * runs[row.kind];
    const limitSeconds = (SETUP_SECONDS + runsSeconds) * Math.max(1, scale) + 2 * maxWarmUpSeconds;
    const startMs = performance.now();
    const seconds = (): number => (performance.now() - startMs) / 1000;
    try {
      return { ...(await within(limitSeconds, this.#measure(row))), seconds: seconds() };
    } catch (error) {
      const crash = await this.stop().then(
        () => [],
        (cause) => [errorMessage(cause)],
      );
      const failure = [...crash, errorMessage(error)].join("\n");
      return { name: row.name, title: row.title, warmUps: 0, seconds: seconds(), figures: [], failure };
    }
  }

  /** Rejects if a service had crashed. */
  async stop(): Promise<void> {
    const systems = [...this.#shared.values(), ...this.#rowsOwn.splice(0)];
    this.#shared.clear();
    await this.#driver?.stop();
    this.#driver = undefined;
    await stopAll(systems);
  }

  async #measure(row: Row): Promise<RowResult> {
    const { effort, systems, profiler } = this.#options;
    const names = row.only ? [row.only] : systems;
    this.#driver ??= await Driver.start();
    const driver = this.#driver;
    await this.#share(row.brokers === 0 ? [] : names, row.brokers, driver);

    const profiled = this.#shared.get("Millrace");
    const result = await compare(
      row,
      new Map(names.map((name) => [name, this.#context(name, driver)])),
      effort,
      (measure) => (profiler && profiled ? profiler.during(row.name, profiled, measure) : measure()),
    );
    await stopAll(this.#rowsOwn.splice(0));
    return result;
  }

  /** Leaves just these systems running, with so many brokers. */
  async #share(names: readonly SystemName[], brokers: number, driver: Driver): Promise<void> {
    for (const [name, system] of this.#shared) {
      if (names.includes(name) && system.brokers.length === brokers) continue;
      this.#shared.delete(name);
      await system.stop();
    }
    for (const name of names.filter((each) => !this.#shared.has(each))) {
      const system = await this.#prepare(name, { brokers }, driver);
      this.#shared.set(name, system);
      await system.start();
    }
  }

  async #prepare(name: SystemName, shape: ClusterShape, driver: Driver): Promise<System> {
    invariant(driver === this.#driver, "a row that has been given up starts no cluster");
    if (name === "Kafka") return prepareApacheKafka(shape, driver);
    return prepareMillrace({ ...shape, settings: { ...shape.settings, ...this.#options.settings } });
  }

  #context(name: SystemName, driver: Driver): Context {
    const systems = new Map(this.#shared);
    return {
      systemName: name,
      get system() {
        const system = systems.get(name);
        invariant(system, "a row with no brokers prepares its own cluster");
        return system;
      },
      get reference() {
        return systems.get("Kafka") ?? this.system;
      },
      driver,
      scaled: (amount) => Math.ceil(amount * this.#options.effort.scale),
      prepareCluster: async (shape) => {
        const system = await this.#prepare(name, shape, driver);
        this.#rowsOwn.push(system);
        return system;
      },
    };
  }
}

async function stopAll(systems: readonly System[]): Promise<void> {
  for (const outcome of await Promise.allSettled(systems.map((system) => system.stop()))) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
}

function within<Result>(seconds: number, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Error(`It did not end within ${seconds} s.`)),
      Math.min(seconds * 1000, 2 ** 31 - 1),
    );
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
