export const RecordState = {
  /** Accepted, archived or gone from the log. The table does not keep such a record. */
  FINISHED: 0,
  AVAILABLE: 1,
  ACQUIRED: 2,
  /** It waits for the time in its header. */
  DELAYED: 3,
  BACKING_OFF: 4,
  /** It waits for an earlier record of its key. */
  BLOCKED: 5,
  /** In these three it waits for its dead letter to be written. */
  REJECTED: 6,
  EXHAUSTED: 7,
  BAD_TIME: 8,
} as const;
export type RecordState = (typeof RecordState)[keyof typeof RecordState];

const MIN_CAPACITY = 16;
const STATE_MASK = 0x0f;
const STARTS_BATCH = 0x10;
const COUNT_SHIFT = 8;

/** The unfinished records of a share partition, in the order of their offsets. A record takes 10 bytes. */
export class RecordTable {
  /** How many records are in each state but FINISHED. */
  readonly #totals = new Uint32Array(STATE_MASK);
  #offsets = new Float64Array(MIN_CAPACITY);
  /** The state, the flag and the delivery count. */
  #fields = new Uint16Array(MIN_CAPACITY);
  /** The rows in use. The first is unfinished, and finished ones after it stay until the next rebuild. */
  #start = 0;
  #end = 0;
  #size = 0;
  #lastFound = 0;

  get size(): number {
    return this.#size;
  }

  get firstOffset(): number | undefined {
    return this.#size === 0 ? undefined : this.#offsets[this.#start];
  }

  countIn(state: RecordState): number {
    return this.#totals[state] ?? 0;
  }

  /** The offset must be above all that were added before. */
  add(offset: number, state: RecordState, deliveryCount: number, startsBatch: boolean): void {
    if (this.#end === this.#offsets.length) this.#rebuild();
    this.#offsets[this.#end] = offset;
    this.#fields[this.#end++] = state | (startsBatch ? STARTS_BATCH : 0) | (deliveryCount << COUNT_SHIFT);
    this.#totals[state] = this.countIn(state) + 1;
    this.#size++;
  }

  stateOf(offset: number): RecordState {
    return (this.#fieldsOf(offset) & STATE_MASK) as RecordState;
  }

  deliveryCountOf(offset: number): number {
    return this.#fieldsOf(offset) >> COUNT_SHIFT;
  }

  startsBatch(offset: number): boolean {
    return (this.#fieldsOf(offset) & STARTS_BATCH) !== 0;
  }

  /** The record must be unfinished. */
  set(offset: number, state: RecordState, deliveryCount = this.deliveryCountOf(offset)): void {
    const row = this.#rowOf(offset);
    const fields = this.#fields[row] ?? 0;
    const former = (fields & STATE_MASK) as RecordState;
    this.#totals[former] = this.countIn(former) - 1;
    this.#fields[row] = state | (fields & STARTS_BATCH) | (deliveryCount << COUNT_SHIFT);
    if (state !== RecordState.FINISHED) {
      this.#totals[state] = this.countIn(state) + 1;
      return;
    }
    this.#size--;
    while (this.#start < this.#end && this.#isFinished(this.#start)) this.#start++;
    if (this.#offsets.length > 8 * Math.max(this.#size, 1024)) this.#rebuild();
  }

  firstOffsetIn(states: readonly RecordState[]): number | undefined {
    const wanted = states.reduce<number>(
      (bits, state) => (this.countIn(state) > 0 ? bits | (1 << state) : bits),
      0,
    );
    for (let row = this.#start; wanted !== 0 && row < this.#end; row++) {
      if (wanted & (1 << ((this.#fields[row] ?? 0) & STATE_MASK))) return this.#offsets[row];
    }
    return undefined;
  }

  offsetsBelow(end: number): Float64Array {
    let row = this.#start;
    while (row < this.#end && (this.#offsets[row] ?? 0) < end) row++;
    return this.#offsets.subarray(this.#start, row).filter((_, i) => !this.#isFinished(this.#start + i));
  }

  #isFinished(row: number): boolean {
    return ((this.#fields[row] ?? 0) & STATE_MASK) === RecordState.FINISHED;
  }

  #fieldsOf(offset: number): number {
    const row = this.#rowOf(offset);
    return row < 0 ? 0 : (this.#fields[row] ?? 0);
  }

  /** Records are mostly asked for in order, so the rows at the last answer are tried first. */
  #rowOf(offset: number): number {
    const offsets = this.#offsets;
    let low = this.#start;
    let high = this.#end - 1;
    let row = this.#lastFound + (offsets[this.#lastFound] === offset ? 0 : 1);
    if (row < low || row > high) row = low;
    for (; low <= high; row = (low + high) >>> 1) {
      const found = offsets[row] ?? 0;
      if (found === offset) {
        this.#lastFound = row;
        return row;
      }
      if (found < offset) low = row + 1;
      else high = row - 1;
    }
    return -1;
  }

  #rebuild(): void {
    const capacity = Math.max(Math.ceil(1.5 * this.#size), MIN_CAPACITY);
    const offsets = new Float64Array(capacity);
    const fields = new Uint16Array(capacity);
    let end = 0;
    for (let row = this.#start; row < this.#end; row++) {
      if (this.#isFinished(row)) continue;
      offsets[end] = this.#offsets[row] ?? 0;
      fields[end++] = this.#fields[row] ?? 0;
    }
    this.#offsets = offsets;
    this.#fields = fields;
    this.#start = 0;
    this.#end = end;
  }
}
