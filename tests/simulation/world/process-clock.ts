import type { Clock, Timer } from "@millrace/runtime";

/** One process's share of the world's clock. Paused, it holds its events back. Dead, it drops them. */
export class ProcessClock implements Clock {
  readonly #world: Clock;
  readonly #skewMs: () => number;
  /** As in Node, the monotonic clock starts with the process. */
  readonly #startedMs: number;
  #state: "running" | "paused" | "dead" = "running";
  /** Events that fell due during a pause, and those that came since, which must not overtake them. */
  readonly #held: (() => void)[] = [];

  /** `skewMs` says how far the machine's wall clock is ahead of the world's. */
  constructor(world: Clock, skewMs: () => number = () => 0) {
    this.#world = world;
    this.#skewMs = skewMs;
    this.#startedMs = world.monotonicMs();
  }

  get isPaused(): boolean {
    return this.#state === "paused";
  }

  nowMs(): number {
    return this.#world.nowMs() + this.#skewMs();
  }

  monotonicMs(): number {
    return this.#world.monotonicMs() - this.#startedMs;
  }

  after(delayMs: number, action: () => void): Timer {
    let isCancelled = false;
    const run = (): void => void (isCancelled || action());
    const timer = this.#world.after(delayMs, () => {
      if (this.#state === "running" && this.#held.length === 0) run();
      else if (this.#state !== "dead") this.#held.push(run);
    });
    return {
      cancel() {
        isCancelled = true;
        timer.cancel();
      },
    };
  }

  soon(action: () => void): void {
    this.after(0, action);
  }

  pause(): void {
    if (this.#state === "running") this.#state = "paused";
  }

  resume(): void {
    if (this.#state !== "paused") return;
    this.#state = "running";
    this.#world.soon(this.#catchUp);
  }

  die(): void {
    this.#state = "dead";
    this.#held.length = 0;
  }

  readonly #catchUp = (): void => {
    if (this.#state !== "running") return;
    this.#held.shift()?.();
    if (this.#held.length > 0) this.#world.soon(this.#catchUp);
  };
}
