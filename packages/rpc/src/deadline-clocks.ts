// An envelope expires by its receiver's monotonic clock, so that no two machines need agree on the time.
// Each reply carries a reading of that clock, from which the sender estimates it.
import type { Clock } from "@millrace/runtime";
import type { ClockTime } from "./messages.ts";

/** A smaller change between the wall clock and the monotonic one is taken for noise. */
const MAX_STEP_MS = 250;
/** How much slower a peer's clock may run. It is twice what NTP's steady correction allows. */
const MAX_DRIFT = 0.001;
const READING_LIFETIME_MS = 60_000;
const UNKNOWN: ClockTime = { clockId: 0, monotonicMs: 0 };

/** The receiver's clock, as it is reported in replies. */
export class ReceiverClock {
  readonly #clock: Clock;
  #originMs: number;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#originMs = clock.nowMs() - clock.monotonicMs();
  }

  /**
   * The id is the wall time at which the monotonic clock showed 0. That clock stands still while a machine
   * sleeps, so the id moves then, and a request that was delayed by the sleep counts as expired.
   */
  read(): ClockTime {
    const monotonicMs = this.#clock.monotonicMs();
    const originMs = this.#clock.nowMs() - monotonicMs;
    if (Math.abs(originMs - this.#originMs) > MAX_STEP_MS) this.#originMs = originMs;
    return { clockId: this.#originMs, monotonicMs };
  }
}

/** What a sender knows of one receiver's clock. Times without a clock id are on the sender's monotonic clock. */
export class PeerClockEstimate {
  #clockId = UNKNOWN.clockId;
  /** At `#readAtMs` the peer's clock was ahead by at least this, so an expiry can come early but never late. */
  #aheadMs = 0;
  #readAtMs = Number.NEGATIVE_INFINITY;

  translate(atMs: number, nowMs: number): ClockTime {
    if (nowMs - this.#readAtMs > READING_LIFETIME_MS) return UNKNOWN;
    return { clockId: this.#clockId, monotonicMs: atMs + this.#leastAheadMs(atMs) };
  }

  /** The peer read its clock at some moment between the two times. */
  update({ clockId, monotonicMs }: ClockTime, sentAtMs: number, receivedAtMs: number): void {
    const knownMs = this.#leastAheadMs(receivedAtMs);
    const isConsistent = clockId === this.#clockId && knownMs <= monotonicMs - sentAtMs;
    this.#aheadMs = Math.max(monotonicMs - receivedAtMs, isConsistent ? knownMs : Number.NEGATIVE_INFINITY);
    this.#clockId = clockId;
    this.#readAtMs = receivedAtMs;
  }

  #leastAheadMs(atMs: number): number {
    return this.#aheadMs - (atMs - this.#readAtMs) * MAX_DRIFT;
  }
}
