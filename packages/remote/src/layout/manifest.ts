/** What a partition has in the store. Nothing here does I/O. */
import type { EpochEntry, Log } from "@millrace/storage";

/** Retired ranges whose times fall in the same such part of the keeping time share one entry. */
const RETIRED_STEPS = 32;
/** While backups fail, none is released, and the last then takes in those that follow. */
const MAX_RETIRED_RANGES = 256;

/** Whole batches of one local segment, which are read, checked and expired as one. */
export interface Block {
  readonly sizeBytes: number;
  readonly endOffset: number;
  readonly maxTimestamp: number;
  readonly crc: number;
}

/** The offsets that a segment or a page covers. Each starts where the one before ends. */
export interface Extent {
  /** Of its object, without the suffix. */
  readonly name: string;
  readonly baseOffset: number;
  /** After an unclean election it may be lower than its name says. */
  readonly endOffset: number;
  /** Of batches. */
  readonly sizeBytes: number;
  readonly maxTimestamp: number;
}

/** One object of batches, as they are in the log. It need not begin or end where a local segment does. */
export interface RemoteSegment extends Extent {
  /** Retention goes by it where records have no timestamps. */
  readonly uploadedMs: number;
  readonly blocks: readonly Block[];
  /** Set if it has a transaction index, which lists every aborted transaction that overlaps it. */
  readonly aborted?: { readonly sizeBytes: number; readonly crc: number };
}

/** Offsets that have left the log, and whose objects a backup may still need. */
export interface RetiredRange {
  readonly baseOffset: number;
  readonly endOffset: number;
  /** When the last of them had left. */
  readonly leftMs: number;
  /** They stay at least until then. */
  readonly untilMs: number;
}

export interface Manifest {
  readonly topic: string;
  /** Of the leader that wrote it. */
  readonly leaderEpoch: number;
  /** Every record from here to `endOffset` is in a listed segment. Segments that end at or below it may be gone. */
  readonly startOffset: number;
  readonly endOffset: number;
  /** Of the segments that end above `startOffset`. */
  readonly sizeBytes: number;
  readonly epochs: readonly EpochEntry[];
  /** Each names an object that lists older segments. */
  readonly pages: readonly Extent[];
  /** Those after the last page. */
  readonly segments: readonly RemoteSegment[];
  readonly retired: readonly RetiredRange[];
}

/** A segment that has been uploaded, with the epochs of its batches. */
export interface Upload {
  readonly segment: RemoteSegment;
  readonly epochs: readonly EpochEntry[];
}

export function emptyManifest(topic: string): Manifest {
  return { topic, leaderEpoch: -1, retired: [], ...emptyAt(0) };
}

export function emptyAt(offset: number): Omit<Manifest, "topic" | "leaderEpoch" | "retired"> {
  return { startOffset: offset, endOffset: offset, sizeBytes: 0, epochs: [], pages: [], segments: [] };
}

export function isEmpty({ startOffset, endOffset }: Manifest): boolean {
  return startOffset >= endOffset;
}

/** The index of the first that ends above the offset, or their number. */
export function indexOf(extents: readonly { readonly endOffset: number }[], offset: number): number {
  let low = -1;
  let high = extents.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if ((extents[middle]?.endOffset ?? 0) <= offset) low = middle;
    else high = middle;
  }
  return high;
}

export function totalBytes(parts: readonly { readonly sizeBytes: number }[]): number {
  return parts.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
}

export function pageExtent(segments: readonly RemoteSegment[]): Omit<Extent, "name"> {
  return {
    baseOffset: segments[0]?.baseOffset ?? 0,
    endOffset: segments.at(-1)?.endOffset ?? 0,
    sizeBytes: totalBytes(segments),
    maxTimestamp: Math.max(...segments.map(({ maxTimestamp }) => maxTimestamp)),
  };
}

export function withUploads(manifest: Manifest, uploads: readonly Upload[]): Manifest {
  const epochs = [...manifest.epochs];
  for (const entry of uploads.flatMap((upload) => upload.epochs))
    if (entry.epoch !== epochs.at(-1)?.epoch) epochs.push(entry);
  const added = uploads.map(({ segment }) => segment);
  return {
    ...manifest,
    endOffset: added.at(-1)?.endOffset ?? manifest.endOffset,
    sizeBytes: manifest.sizeBytes + totalBytes(added),
    epochs,
    segments: [...manifest.segments, ...added],
  };
}

/** `firstPage` has the segments of the page that holds the new start, if one does. */
export function withStart(manifest: Manifest, startOffset: number, firstPage: readonly Extent[]): Manifest {
  if (startOffset >= manifest.endOffset) return { ...manifest, ...emptyAt(startOffset) };
  const isKept = ({ endOffset }: Extent): boolean => endOffset > startOffset;
  const pages = manifest.pages.filter(isKept);
  const segments = manifest.segments.filter(isKept);
  const firstEpoch = manifest.epochs.findLastIndex((entry) => entry.startOffset <= startOffset);
  return {
    ...manifest,
    startOffset,
    sizeBytes: totalBytes([...firstPage.filter(isKept), ...pages.slice(1), ...segments]),
    epochs: manifest.epochs.slice(Math.max(firstEpoch, 0)),
    pages,
    segments,
  };
}

/** `lastPage` has the segments of the page that holds the new end, if one does. They return to the manifest. */
export function withEnd(manifest: Manifest, endOffset: number, lastPage: readonly RemoteSegment[]): Manifest {
  const pages = manifest.pages.filter((page) => page.endOffset <= endOffset);
  const listed = [...lastPage, ...manifest.segments];
  const segments = listed
    .filter((segment) => segment.baseOffset < endOffset && segment.endOffset > manifest.startOffset)
    .map((segment) => (segment.endOffset > endOffset ? { ...segment, endOffset } : segment));
  const droppedPages = manifest.pages.slice(pages.length + 1);
  const dropped = [...droppedPages, ...listed.filter((segment) => segment.baseOffset >= endOffset)];
  return {
    ...manifest,
    endOffset,
    sizeBytes: manifest.sizeBytes - totalBytes(dropped),
    epochs: manifest.epochs.filter((entry) => entry.startOffset < endOffset),
    pages,
    segments,
  };
}

/** Notes that the objects from the manifest's start to `endOffset` must stay for `keepMs`. */
export function retire(manifest: Manifest, endOffset: number, nowMs: number, keepMs: number): RetiredRange[] {
  const { startOffset: baseOffset, retired } = manifest;
  if (keepMs === 0 || endOffset <= baseOffset) return [...retired];
  const stepMs = Math.ceil(keepMs / RETIRED_STEPS);
  const untilMs = Math.ceil((nowMs + keepMs) / stepMs) * stepMs;
  const last = retired.at(-1);
  if (last === undefined || (last.untilMs !== untilMs && retired.length < MAX_RETIRED_RANGES))
    return [...retired, { baseOffset, endOffset, leftMs: nowMs, untilMs }];
  const merged = {
    baseOffset: Math.min(last.baseOffset, baseOffset),
    endOffset: Math.max(last.endOffset, endOffset),
    leftMs: Math.max(last.leftMs, nowMs),
    untilMs: Math.max(last.untilMs, untilMs),
  };
  return [...retired.slice(0, -1), merged];
}

/**
 * Below this, the store's records are the log's. That is less than all of them only after the log has lost committed
 * records, as in an unclean election. Two logs that have one offset in the same epoch agree on all before it.
 */
export function agreedOffset(manifest: Manifest, log: Pick<Log, "endOffset" | "endOffsetForEpoch">): number {
  let end = manifest.endOffset;
  for (const { epoch, startOffset } of manifest.epochs.toReversed()) {
    const own = epoch < 0 ? { epoch, endOffset: log.endOffset } : log.endOffsetForEpoch(epoch);
    const agreed = Math.min(own.endOffset, end);
    if (own.epoch === epoch && agreed > startOffset) return Math.max(agreed, manifest.startOffset);
    end = startOffset;
  }
  return manifest.startOffset;
}
