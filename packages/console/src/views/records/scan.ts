import type { PartitionRange, ReadResponse } from "../../generated/api.ts";
import { type Row, rowOf } from "./row.ts";

export const PAGE_ROWS = 100;
export const MAX_ROWS = 1000;
/** A page of large records ends early. */
const PAGE_BYTES = 4 << 20;
/** In a topic with many partitions, this many are read first, so that some rows show early. */
const PREVIEW_PARTITIONS = 200;
const FIRST_WINDOW = 2;
const WINDOW_GROWTH = 4;
const MAX_WINDOW = 250_000;

/** The offsets of one partition that are still to be read: from `from` up to, and without, `to`. */
export interface Span {
  readonly partition: number;
  from: number;
  to: number;
}

interface PartitionScan extends Span {
  /** What has been found, in the direction of the scan. */
  rows: Row[];
}

type Range = Required<PartitionRange>;
export type Reader = (ranges: readonly Range[]) => AsyncIterable<ReadResponse>;

/**
 * Finds the first or last records of a topic by time, over all its partitions. The gateway reads only
 * forwards and each partition at its own pace, so this reads growing windows of offsets, and goes on
 * in a partition only while it could still hold a record that belongs on the page.
 */
export class Scan {
  readonly totalOffsets: number;
  readonly #partitions: ReadonlyMap<number, PartitionScan>;
  readonly #isBackward: boolean;
  #wanted = PAGE_ROWS;
  #scannedInWindow = 0;
  /** The rows of all partitions in order, cached until a row is added. */
  #sorted: readonly Row[] | undefined;

  constructor(spans: readonly Span[], direction: "forward" | "backward") {
    this.#partitions = new Map(
      spans.filter(({ from, to }) => from < to).map((span) => [span.partition, { ...span, rows: [] }]),
    );
    this.#isBackward = direction === "backward";
    this.totalOffsets = this.#unreadOffsets();
  }

  get scannedOffsets(): number {
    return this.totalOffsets - this.#unreadOffsets() + this.#scannedInWindow;
  }

  get rows(): Row[] {
    return this.#found().slice(0, this.#wanted);
  }

  get hasMore(): boolean {
    return this.#unreadOffsets() > 0 || this.#found().length > this.#wanted;
  }

  /** Makes room for another page, unless the present one was left unfinished. */
  addPage(): void {
    if (this.#unfinished().length === 0) this.#wanted = Math.min(this.#wanted + PAGE_ROWS, MAX_ROWS);
  }

  /** Fills the page. If the reader fails or is cancelled, a later call goes on from the last whole window. */
  async fill(read: Reader, onProgress: () => void): Promise<void> {
    let size = this.#partitions.size > PAGE_ROWS ? 1 : FIRST_WINDOW;
    let leftBytes = PAGE_BYTES;
    while (leftBytes > 0) {
      const partitions = this.#unfinished();
      if (partitions.length === 0) return;
      const isPreview = partitions.length > 2 * PREVIEW_PARTITIONS && this.scannedOffsets === 0;
      const ranges = (isPreview ? partitions.slice(0, PREVIEW_PARTITIONS) : partitions).map((scan) =>
        this.#nextRange(scan, size),
      );
      const found = await this.#readWindow(read(ranges), onProgress);
      for (const range of ranges) this.#advance(range, found.get(range.partition) ?? []);
      onProgress();
      if (isPreview) continue;
      for (const { sizeBytes } of [...found.values()].flat()) leftBytes -= sizeBytes;
      size = Math.min(size * WINDOW_GROWTH, MAX_WINDOW);
    }
  }

  #nextRange({ partition, from, to }: Span, size: number): Range {
    return this.#isBackward
      ? { partition, startOffset: Math.max(from, to - size), endOffset: to }
      : { partition, startOffset: from, endOffset: Math.min(to, from + size) };
  }

  /** Keeps at most a page for each partition, in the order of offsets. */
  async #readWindow(
    responses: AsyncIterable<ReadResponse>,
    onProgress: () => void,
  ): Promise<Map<number, Row[]>> {
    const found = new Map<number, Row[]>();
    try {
      for await (const { records, scannedRecords } of responses) {
        for (const record of records) {
          const rows = found.get(record.partition) ?? [];
          found.set(record.partition, rows);
          if (this.#isBackward || rows.length < this.#wanted) rows.push(rowOf(record));
          if (rows.length > this.#wanted) rows.shift();
        }
        this.#scannedInWindow = scannedRecords;
        onProgress();
      }
      return found;
    } finally {
      this.#scannedInWindow = 0;
    }
  }

  #advance({ partition, startOffset, endOffset }: Range, rows: Row[]): void {
    const scan = this.#partitions.get(partition);
    if (!scan) return;
    if (rows.length > 0) this.#sorted = undefined;
    scan.rows.push(...(this.#isBackward ? rows.toReversed() : rows));
    // A full window may have dropped records beyond the last one kept, so that part stays unread.
    const last = rows.length === this.#wanted ? scan.rows.at(-1) : undefined;
    if (this.#isBackward) scan.to = last?.offset ?? startOffset;
    else scan.from = last ? last.offset + 1 : endOffset;
  }

  #unfinished(): PartitionScan[] {
    const lastOnPage = this.#found()[this.#wanted - 1];
    return [...this.#partitions.values()].filter(({ from, to, rows }) => {
      const last = rows.at(-1);
      return from < to && (!lastOnPage || !last || this.#compare(last, lastOnPage) < 0);
    });
  }

  #found(): readonly Row[] {
    this.#sorted ??= [...this.#partitions.values()]
      .flatMap(({ rows }) => rows)
      .sort((a, b) => this.#compare(a, b));
    return this.#sorted;
  }

  /** One partition is shown in the order of its log, whatever its timestamps say. */
  #compare(a: Row, b: Row): number {
    const byTime =
      this.#partitions.size > 1
        ? Number(a.timestampMs > b.timestampMs) - Number(a.timestampMs < b.timestampMs)
        : 0;
    return (byTime || a.offset - b.offset || a.partition - b.partition) * (this.#isBackward ? -1 : 1);
  }

  #unreadOffsets(): number {
    return [...this.#partitions.values()].reduce((sum, { from, to }) => sum + to - from, 0);
  }
}
