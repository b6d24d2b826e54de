/** Rules about a generation's chunks. Each takes them in the order of their base offsets. */
import type { Chunk, OffsetRange } from "./keys.ts";

/** A chunk is held in memory whole. Only a single larger batch makes it larger. */
export const MAX_CHUNK_BYTES = 8 * 1024 * 1024;
const MIN_MERGED_COUNT = 16;
/** A chunk is written again only as part of one that is this many times larger, so no byte moves often. */
const MIN_MERGE_GROWTH = 4;

export function inOrder<Item extends OffsetRange>(chunks: readonly Item[]): Item[] {
  return chunks.toSorted((a, b) => a.baseOffset - b.baseOffset || b.endOffset - a.endOffset);
}

/** The parts of a range that no chunk covers. */
export function uncovered(chunks: readonly OffsetRange[], range: OffsetRange): OffsetRange[] {
  const gaps: OffsetRange[] = [];
  let offset = range.baseOffset;
  for (const { baseOffset, endOffset } of chunks) {
    if (baseOffset >= range.endOffset) break;
    if (baseOffset > offset) gaps.push({ baseOffset: offset, endOffset: baseOffset });
    offset = Math.max(offset, endOffset);
  }
  return offset < range.endOffset ? [...gaps, { baseOffset: offset, endOffset: range.endOffset }] : gaps;
}

/**
 * The chunks that lie within a larger one, or within the tiered range. Whoever deletes one has seen what replaces
 * it, and that goes only for something larger again. So even a deposed leader's deletion leaves no gap.
 */
export function redundant(chunks: readonly Chunk[], tiered: OffsetRange): Chunk[] {
  let widest: OffsetRange = { baseOffset: -1, endOffset: -1 };
  return chunks.filter((chunk) => {
    const { baseOffset, endOffset } = chunk;
    const isSameRange = baseOffset === widest.baseOffset && endOffset === widest.endOffset;
    const isWithinWider = endOffset <= widest.endOffset && !isSameRange;
    if (endOffset > widest.endOffset) widest = chunk;
    return isWithinWider || (baseOffset >= tiered.baseOffset && endOffset <= tiered.endOffset);
  });
}

/** The last chunks, if there are enough small ones to be worth joining. Each backup adds one to a busy partition. */
export function worthMerging(chunks: readonly Chunk[]): Chunk[] {
  let from = chunks.length;
  let totalBytes = 0;
  for (let index = chunks.length - 1; index >= 0; index--) {
    const [chunk, next] = [chunks[index], chunks[index + 1]];
    if (chunk === undefined || (next !== undefined && next.baseOffset !== chunk.endOffset)) break;
    totalBytes += chunk.sizeBytes;
    if (totalBytes > MAX_CHUNK_BYTES) break;
    if (chunk.sizeBytes * MIN_MERGE_GROWTH <= totalBytes) from = index;
  }
  return chunks.length - from >= MIN_MERGED_COUNT ? chunks.slice(from) : [];
}
