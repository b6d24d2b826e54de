import { sep } from "node:path";

export const LOG = ".log";
export const OFFSET_INDEX = ".index";
export const TIME_INDEX = ".timeindex";
export const TXN_INDEX = ".txnindex";
export const SNAPSHOT = ".snapshot";
export const INDEXES = [OFFSET_INDEX, TIME_INDEX, TXN_INDEX] as const;

/** Being written by compaction. */
export const CLEANED = ".cleaned";
/** Complete, and about to replace the segments that it covers. */
export const SWAP = ".swap";
export const DELETED = ".deleted";

const OFFSET_DIGITS = 20;

export function offsetPath(dir: string, offset: number, suffix: string): string {
  return dir + sep + String(offset).padStart(OFFSET_DIGITS, "0") + suffix;
}

/** The offsets of the files that have this suffix, in rising order. */
export function offsetsIn(names: readonly string[], suffix: string): number[] {
  return names
    .filter((name) => name.length === OFFSET_DIGITS + suffix.length && name.endsWith(suffix))
    .filter((name) => /^\d{20}/.test(name))
    .map((name) => Number(name.slice(0, OFFSET_DIGITS)))
    .sort((a, b) => a - b);
}
