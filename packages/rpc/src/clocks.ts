// An envelope expires by its receiver's monotonic clock, so that no two machines need agree on the time.
// Each reply says what that clock showed, and the sender counts on from there.
import type { Clock } from "@millrace/runtime";
import type { ClockTime } from "./messages.ts";

/** A smaller change between the wall clock and the monotonic one is taken for noise. */
const MAX_STEP_MS = 250;
/** How much slower a peer's clock may run. It is twice what NTP's steady correction allows. */
const MAX_DRIFT = 0.001;
const READING_LIFETIME_MS = 60_000;
const UNKNOWN: ClockTime = { clockId: 0, monotonicMs: 0 };

/** A receiver's clock, as it shows it to senders. */
export class OwnClock {
  readonly #clock: Clock;
  #originMs: number;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#originMs = clock.nowMs() - clock.monotonicMs();
  }

  /**
   * The id is the wall time at which the monotonic clock showed 0. That clock stands still while a machine
   * sleeps, so the id moves then, and nothing that was held up during the sleep passes for fresh.
   */
  read(): ClockTime {
    const monotonicMs = this.#clock.monotonicMs();
    const originMs = this.#clock.nowMs() - monotonicMs;
    if (Math.abs(originMs - this.#originMs) > MAX_STEP_MS) this.#originMs = originMs;
    return { clockId: this.#originMs, monotonicMs };
  }
}

/** What a sender knows of one receiver's clock. Times without a clock id are on the sender's monotonic clock. */
export class PeerClock {
  #clockId = UNKNOWN.clockId;
  /** At `#readAtMs` the peer's clock was ahead by at least this, so an expiry can come early but never late. */
  #aheadMs = 0;
  #readAtMs = Number.NEGATIVE_INFINITY;

  translate(atMs: number, nowMs: number): ClockTime {
    if (nowMs - this.#readAtMs > READING_LIFETIME_MS) return UNKNOWN;
    return { clockId: this.#clockId, monotonicMs: atMs + this.#leastAheadMs(atMs) };
  }

  /** The peer read its clock at some moment between the two times. */
  learn({ clockId, monotonicMs }: ClockTime, sentAtMs: number, receivedAtMs: number): void {
    const knownMs = this.#leastAheadMs(receivedAtMs);
    const stillHolds = clockId === this.#clockId && knownMs <= monotonicMs - sentAtMs;
    this.#aheadMs = Math.max(monotonicMs - receivedAtMs, stillHolds ? knownMs : Number.NEGATIVE_INFINITY);
    this.#clockId = clockId;
    this.#readAtMs = receivedAtMs;
  }

  #leastAheadMs(atMs: number): number {
    return this.#aheadMs - (atMs - this.#readAtMs) * MAX_DRIFT;
  }
}
