const OPEN = 0;
const IN_USE = 1;
const REVOKED = 2;
const RECHECK_MS = 10;

/** Ending a thread takes a moment. Once `revoke` returns, its job can use no path, even in that moment. */
export class JobFence {
  readonly memory: SharedArrayBuffer;
  readonly #state: Int32Array;

  constructor(memory = new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)) {
    this.memory = memory;
    this.#state = new Int32Array(memory);
  }

  run<Result>(use: () => Result): Result {
    if (Atomics.compareExchange(this.#state, 0, OPEN, IN_USE) === REVOKED)
      throw new Error("The job was stopped.");
    try {
      return use();
    } finally {
      Atomics.compareExchange(this.#state, 0, IN_USE, OPEN);
      Atomics.notify(this.#state, 0);
    }
  }

  /** Does not wait. True if the job is in a system call, which may yet change a file. */
  revokeWithoutWaiting(): boolean {
    return Atomics.exchange(this.#state, 0, REVOKED) === IN_USE;
  }

  /** Waits for one system call at most. */
  revoke(): void {
    while (Atomics.compareExchange(this.#state, 0, OPEN, REVOKED) === IN_USE) {
      Atomics.wait(this.#state, 0, IN_USE, RECHECK_MS);
    }
  }
}
