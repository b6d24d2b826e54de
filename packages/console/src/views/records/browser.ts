import { asError, call, type Given, read } from "../../api/call.ts";
import type { Position, ReadRequest, Topic } from "../../generated/api.ts";
import { Store } from "../../store/store.ts";
import { type Criteria, filterOf, isolationOf } from "./criteria.ts";
import { type Row, rowOf } from "./row.ts";
import { Scan, type Span } from "./scan.ts";

const TAIL_ROWS = 200;
const REDRAW_MS = 100;

export interface Listing {
  readonly state: "opening" | "reading" | "done" | "stopped";
  readonly rows: readonly Row[];
  readonly scanned: number;
  readonly total: number;
  readonly hasMore: boolean;
  readonly error?: Error;
}

/** Runs one search or one live tail, and publishes what it has found. */
export class RecordBrowser {
  readonly listing = new Store<Listing>({ state: "opening", rows: [], scanned: 0, total: 0, hasMore: false });
  /** Left out of a search, which would otherwise wait for them. */
  readonly leaderless: readonly number[];
  readonly #topic: Topic;
  readonly #criteria: Criteria;
  readonly #hasFreshOffsets: boolean;
  readonly #request: Given<ReadRequest>;
  #running = new AbortController();
  #redraw: number | undefined;
  #scan: Scan | undefined;
  readonly #tail = { rows: [] as Row[], scanned: 0, nextOffsets: new Map<number, number>() };

  /** With `hasFreshOffsets`, a search takes its bounds from the topic, and does not ask for them again. */
  constructor(topic: Topic, criteria: Criteria, hasFreshOffsets: boolean) {
    this.#hasFreshOffsets = hasFreshOffsets;
    this.#topic = topic;
    this.#criteria = criteria;
    this.#request = {
      topic: topic.name,
      filter: filterOf(criteria),
      isolation: isolationOf(criteria),
      decode: true,
    };
    this.leaderless = this.#chosen().filter((index) => topic.partitions[index]?.leader === -1);
  }

  /** Begins, or goes on from where it ended. */
  async run(): Promise<void> {
    this.#running.abort();
    this.#running = new AbortController();
    const { signal } = this.#running;
    this.#publish("opening");
    try {
      await (this.#criteria.from === "live" ? this.#follow(signal) : this.#search(signal));
      if (!signal.aborted) this.#publish("done");
    } catch (error) {
      if (!signal.aborted) this.#publish("stopped", asError(error));
    }
  }

  stop(): void {
    this.#running.abort();
    this.#publish("stopped");
  }

  #chosen(): number[] {
    const { partition } = this.#criteria;
    return partition === "" ? this.#topic.partitions.map((each) => each.partition) : [Number(partition)];
  }

  #known(partitions: readonly number[], bound: "startOffset" | "endOffset"): Map<number, number> | undefined {
    if (!this.#hasFreshOffsets) return undefined;
    const offsets = new Map<number, number>();
    for (const partition of partitions) {
      const offset = this.#topic.partitions[partition]?.[bound];
      if (offset === undefined) return undefined;
      offsets.set(partition, offset);
    }
    return offsets;
  }

  async #spans(signal: AbortSignal): Promise<Span[]> {
    const { from, offset, time, committed } = this.#criteria;
    const leaderless = new Set(this.leaderless);
    const partitions = this.#chosen().filter((index) => !leaderless.has(index));
    if (partitions.length === 0) return [];
    const offsetsAt = async (position: Position): Promise<Map<number, number>> => {
      const { offsets } = await call(
        "ListOffsets",
        { topic: this.#topic.name, isolation: this.#request.isolation, partitions, position },
        signal,
      );
      return new Map(offsets.map((each) => [each.partition, each.offset]));
    };
    const [starts, ends] = await Promise.all([
      from === "time"
        ? offsetsAt({ timestampMs: /^\d{16,}$/.test(time) ? time : Number(time) })
        : (this.#known(partitions, "startOffset") ?? offsetsAt({ earliest: true })),
      (committed ? undefined : this.#known(partitions, "endOffset")) ?? offsetsAt({ latest: true }),
    ]);
    const lowest = from === "offset" ? Number(offset) : 0;
    return partitions.map((partition) => ({
      partition,
      from: Math.max(starts.get(partition) ?? 0, lowest),
      to: ends.get(partition) ?? 0,
    }));
  }

  async #search(signal: AbortSignal): Promise<void> {
    this.#scan?.addPage();
    this.#scan ??= new Scan(await this.#spans(signal), this.#criteria.from === "" ? "backward" : "forward");
    await this.#scan.fill(
      (partitions) => read({ ...this.#request, partitions }, signal),
      () => this.#publishSoon(signal),
    );
  }

  async #follow(signal: AbortSignal): Promise<void> {
    const tail = this.#tail;
    const scannedBefore = tail.scanned;
    // Naming no partition also follows those that are added later.
    const named = tail.nextOffsets.size === 0 && this.#criteria.partition === "" ? [] : this.#chosen();
    const partitions = [...new Set([...named, ...tail.nextOffsets.keys()])].map((partition) => ({
      partition,
      startOffset: tail.nextOffsets.get(partition),
    }));
    for await (const { records, progress, scannedRecords } of read(
      { ...this.#request, partitions, start: { latest: true }, follow: true },
      signal,
    )) {
      tail.rows = [...records.slice(-TAIL_ROWS).map(rowOf).reverse(), ...tail.rows].slice(0, TAIL_ROWS);
      tail.scanned = scannedBefore + scannedRecords;
      for (const { partition, nextOffset } of progress) tail.nextOffsets.set(partition, nextOffset);
      this.#publishSoon(signal);
    }
  }

  #publishSoon(signal: AbortSignal): void {
    if (signal.aborted) return;
    const hasFirstRows =
      this.listing.value.rows.length === 0 && this.#scan !== undefined && this.#scan.rows.length > 0;
    if (hasFirstRows) this.#publish("reading");
    else this.#redraw ??= window.setTimeout(() => this.#publish("reading"), REDRAW_MS);
  }

  #publish(state: Listing["state"], error?: Error): void {
    clearTimeout(this.#redraw);
    this.#redraw = undefined;
    const scan = this.#scan;
    const found = scan
      ? { rows: scan.rows, scanned: scan.scannedOffsets, total: scan.totalOffsets, hasMore: scan.hasMore }
      : { rows: this.#tail.rows, scanned: this.#tail.scanned, total: 0, hasMore: true };
    this.listing.set({ state, error, ...found });
  }
}
