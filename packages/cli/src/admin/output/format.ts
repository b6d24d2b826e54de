import type { TopicPartition } from "@millrace/client";
import { escaped } from "./terminal.ts";

export type Cell = string | number | bigint | undefined;

/** Columns of numbers are aligned to the right. A missing value is a dash, so that awk can count fields. */
export function table(headings: readonly string[], rows: readonly (readonly Cell[])[]): string[] {
  const texts = [headings, ...rows].map((row) =>
    row.map((cell) => (cell === undefined || cell === "" ? "-" : escaped(String(cell)))),
  );
  const columns = headings.map((_, index) => ({
    width: texts.reduce((width, row) => Math.max(width, row[index]?.length ?? 0), 0),
    isNumeric: rows.some((row) => ["number", "bigint"].includes(typeof row[index])),
  }));
  return texts.map((row) =>
    columns
      .map(({ width, isNumeric }, index) =>
        isNumeric ? row[index]?.padStart(width) : row[index]?.padEnd(width),
      )
      .join("  ")
      .trimEnd(),
  );
}

export function pluralize(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

export function bytesText(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)}${units[power]}`;
}

/** A record can carry a time that a Date cannot hold. */
export function timeText(ms: number | bigint): string {
  return ms >= 0 && ms <= 8.64e15 ? new Date(Number(ms)).toISOString() : String(ms);
}

export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}-${partition}`;
}
