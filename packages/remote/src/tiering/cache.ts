import { type Clock, sleep } from "@millrace/runtime";

/** A failure is remembered this long, so that the fetch that asks next hears of it. */
const FAILURE_MS = 1000;
const ROOM_CHECK_MS = 20;
/** This bounds the number of entries. */
const MIN_WEIGHT = 16 * 1024;
/** Reading ahead leaves the rest of the cache to reads that someone waits for. */
const READ_AHEAD_SHARE = 0.625;

/** A value, or else a promise that resolves when it is worth asking again. It never rejects. */
export type Attempt<Value> = Value | Promise<void>;

export interface Wanted {
  readonly key: string;
  /** About how much memory its value takes. */
  readonly weight: number;
}

export interface CacheOptions<Value> {
  readonly capacityBytes: number;
  /** What was fetched stays at least this long, or until it is read, so that many readers cannot evict each other's. */
  readonly protectedMs: number;
  onEvicted?(value: Value): void;
}

interface Entry<Value> {
  readonly weight: number;
  state: { loading: Promise<void> } | { value: Value } | { error: unknown };
  protectedUntilMs: number;
  usedMs: number;
}

/** Keeps what was read from the store within a size, counting the reads that are under way. */
export class Cache<Value> {
  sizeBytes = 0;
  readonly #clock: Clock;
  readonly #options: CacheOptions<Value>;
  /** The oldest comes first. Going by use would evict what was read ahead before what has been consumed. */
  readonly #entries = new Map<string, Entry<Value>>();
  #roomCheck: Promise<void> | undefined;

  constructor(clock: Clock, options: CacheOptions<Value>) {
    this.#clock = clock;
    this.#options = options;
  }

  has(key: string): boolean {
    return this.#entries.has(key);
  }

  /** Throws what `load` last rejected with. The value is good until the caller next waits. */
  get(wanted: Wanted, load: () => Promise<readonly Value[]>): Attempt<Value> {
    const entry = this.#entries.get(wanted.key);
    if (entry === undefined) return this.#begin([wanted], load, 1) ?? this.#whenRoomMayBeFree();
    const { state } = entry;
    if ("loading" in state) return state.loading;
    const nowMs = this.#clock.monotonicMs();
    if ("error" in state) {
      if (nowMs < entry.protectedUntilMs) throw state.error;
      this.#remove(wanted.key, entry);
      return this.get(wanted, load);
    }
    entry.usedMs = nowMs;
    return state.value;
  }

  /** Begins one load for keys that the cache lacks. False if there is no room to spare. */
  readAhead(wanted: readonly Wanted[], load: () => Promise<readonly Value[]>): boolean {
    return this.#begin(wanted, load, READ_AHEAD_SHARE) !== undefined;
  }

  /** A reader is about to use the value, or has done with it. */
  protect(key: string, isProtected: boolean): void {
    const entry = this.#entries.get(key);
    if (entry !== undefined && "value" in entry.state)
      entry.protectedUntilMs = isProtected ? this.#clock.monotonicMs() + this.#options.protectedMs : 0;
  }

  dropUnusedSince(sinceMs: number): void {
    for (const [key, entry] of this.#entries)
      if (entry.usedMs < sinceMs && !("loading" in entry.state)) this.#remove(key, entry);
  }

  #begin(
    wanted: readonly Wanted[],
    load: () => Promise<readonly Value[]>,
    share: number,
  ): Promise<void> | undefined {
    const weights = wanted.map(({ weight }) => Math.max(weight, MIN_WEIGHT));
    if (
      !this.#makeRoom(
        weights.reduce((sum, weight) => sum + weight),
        share,
      )
    )
      return undefined;
    const entries: Entry<Value>[] = [];
    const settle = (entry: Entry<Value> | undefined, state: Entry<Value>["state"], forMs: number): void => {
      const nowMs = this.#clock.monotonicMs();
      if (entry !== undefined)
        Object.assign(entry, { state, usedMs: nowMs, protectedUntilMs: nowMs + forMs });
    };
    const loading = load().then(
      (values) => {
        for (const [index, value] of values.entries())
          settle(entries[index], { value }, this.#options.protectedMs);
      },
      (error: unknown) => {
        // Of several that were read as one, only some may be at fault. Each is then read by itself.
        for (const entry of entries) settle(entry, { error }, entries.length === 1 ? FAILURE_MS : 0);
      },
    );
    for (const [index, { key }] of wanted.entries()) {
      const entry = {
        weight: weights[index] ?? 0,
        state: { loading },
        protectedUntilMs: Infinity,
        usedMs: 0,
      };
      entries.push(entry);
      this.#entries.set(key, entry);
      this.sizeBytes += entry.weight;
    }
    return loading;
  }

  /** A value that someone waits for and that is larger than the whole cache is taken in alone. */
  #makeRoom(weight: number, share: number): boolean {
    const nowMs = this.#clock.monotonicMs();
    let protectedBytes = 0;
    for (const entry of this.#entries.values())
      if (entry.protectedUntilMs > nowMs) protectedBytes += entry.weight;
    const isAlone = share === 1 && protectedBytes === 0;
    if (!isAlone && protectedBytes + weight > this.#options.capacityBytes * share) return false;
    for (const [key, entry] of this.#entries) {
      if (this.sizeBytes + weight <= this.#options.capacityBytes) break;
      if (entry.protectedUntilMs <= nowMs) this.#remove(key, entry);
    }
    return true;
  }

  #remove(key: string, { weight, state }: Entry<Value>): void {
    this.#entries.delete(key);
    this.sizeBytes -= weight;
    if ("value" in state) this.#options.onEvicted?.(state.value);
  }

  #whenRoomMayBeFree(): Promise<void> {
    this.#roomCheck ??= sleep(this.#clock, ROOM_CHECK_MS).then(() => {
      this.#roomCheck = undefined;
    });
    return this.#roomCheck;
  }
}
