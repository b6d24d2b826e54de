import type { Call } from "../../calls/call.ts";

const MAX_SLICE_MS = 20;

/** Lets a loop that encodes or decodes many records give other calls their turn. */
export class TimeSlice {
  readonly #call: Pick<Call, "clock" | "signal">;
  #endMs: number;

  constructor(call: Pick<Call, "clock" | "signal">) {
    this.#call = call;
    this.#endMs = call.clock.monotonicMs() + MAX_SLICE_MS;
  }

  get isOver(): boolean {
    return this.#call.clock.monotonicMs() >= this.#endMs;
  }

  /** Rejects if the call has ended meanwhile. */
  async next(): Promise<void> {
    const { clock, signal } = this.#call;
    await new Promise<void>((resolve) => clock.soon(resolve));
    signal.throwIfAborted();
    this.#endMs = clock.monotonicMs() + MAX_SLICE_MS;
  }
}
