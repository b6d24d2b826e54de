import { crc32c } from "@millrace/records";
import { MemoryNetwork } from "@millrace/rpc/testing";
import type { Clock, Host, Logger } from "@millrace/runtime";
import { ManualClock, testHost } from "@millrace/runtime/testing";
import { MemoryStore } from "@millrace/zookeeper";
import { TestRandom } from "../../harness/test-random.ts";

/** Something that the design promises did not hold. */
export class Violation extends Error {
  override readonly name = "Violation";
}

/** Events that may run at one simulated instant before the run counts as stuck in a loop. */
const MAX_EVENTS_AT_ONCE = 200_000;

const quiet = testHost();
quiet.logger.level = "silent";

/** The clock, network and coordination store of one run, and its record of what went wrong. */
export class World {
  readonly clock = new ManualClock();
  readonly network = new MemoryNetwork(this.clock);
  readonly store = new MemoryStore(this.clock);
  readonly random: TestRandom;
  /** Sums up everything noted, with its time. Two runs of one seed must agree on it. */
  digest = 0;
  events = 0;

  readonly #print: ((line: string) => void) | undefined;
  #failure: { error: unknown } | undefined;

  constructor(seed: number, print?: (line: string) => void) {
    this.random = new TestRandom(seed);
    this.#print = print;
  }

  host(name: string, clock: Clock, fatal: (error: unknown) => void = this.fail): Host {
    const { metrics } = testHost({ clock });
    return { clock, random: this.random.split(), logger: this.#logger(name), metrics, fatal };
  }

  note(what: string): void {
    const line = `${this.clock.monotonicMs().toFixed(1).padStart(9)} ${what}`;
    this.digest = (Math.imul(this.digest, 31) + crc32c(Buffer.from(line))) >>> 0;
    this.#print?.(line);
  }

  /** Ends the run. The first failure is the one reported. */
  readonly fail = (error: unknown): void => {
    this.#failure ??= { error };
  };

  check(holds: boolean, claim: () => string): void {
    if (!holds) this.fail(new Violation(claim()));
  }

  spawn(task: Promise<unknown>): void {
    task.catch(this.fail);
  }

  /** Runs the world, one event at a time, until the task is done or something fails. */
  run<Result>(task: Promise<Result>): Promise<Result> {
    let isDone = false;
    let instantMs = 0;
    let eventsAtOnce = 0;
    task.then(() => {
      isDone = true;
    }, this.fail);
    return new Promise((resolve, reject) => {
      // Node empties the microtask queue before each tick that a microtask asks for, and that is all that
      // has to happen between two events. It is several times quicker than a turn of the event loop.
      const settle = (): void => queueMicrotask(() => process.nextTick(step));
      const step = (): void => {
        if (this.#failure !== undefined) reject(this.#failure.error);
        else if (isDone) resolve(task);
        else {
          try {
            this.check(this.clock.step(), () => "nothing is left to happen");
          } catch (error) {
            this.fail(error);
          }
          this.events++;
          eventsAtOnce = this.clock.monotonicMs() === instantMs ? eventsAtOnce + 1 : 0;
          instantMs = this.clock.monotonicMs();
          this.check(eventsAtOnce < MAX_EVENTS_AT_ONCE, () => "the cluster spins while no time passes");
          settle();
        }
      };
      settle();
    });
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.clock.after(delayMs, resolve));
  }

  /** Waits until nothing is in the way, and throws with what still is when the time is up. */
  async until(obstacle: () => string | undefined, withinMs: number): Promise<void> {
    const deadlineMs = this.clock.monotonicMs() + withinMs;
    for (let found = obstacle(); found !== undefined; found = obstacle()) {
      if (this.clock.monotonicMs() > deadlineMs) throw new Violation(`after ${withinMs} ms, ${found}`);
      await this.sleep(50);
    }
  }

  #logger(name: string): Logger {
    const print = this.#print;
    if (print === undefined) return quiet.logger;
    const log = (...parts: unknown[]): void => {
      const text = parts.map((part) => (typeof part === "string" ? part : JSON.stringify(part))).join(" ");
      print(`${this.clock.monotonicMs().toFixed(1).padStart(9)}     ${name}: ${text}`);
    };
    const logger: Logger = Object.create(quiet.logger);
    return Object.assign(logger, { debug: log, info: log, warn: log, error: log, child: () => logger });
  }
}
