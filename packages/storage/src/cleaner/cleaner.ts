import { join } from "node:path";
import type { TopicConfig } from "@millrace/metadata";
import { errorMessage, type Settings } from "@millrace/runtime";
import { list } from "../disk/file-tasks.ts";
import { BadBatchError, errnoOf, isOldFormat, StorageError, systemError } from "../errors.ts";
import { isLeftover } from "../layout/entry-kind.ts";
import { pruneSnapshots } from "../log/flusher.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import type { LogState } from "../log/state.ts";
import { CLEANED } from "../segment/names.ts";
import { Segment, type SegmentState } from "../segment/segment.ts";
import { beginSwap, finishSwap } from "../segment/swap.ts";
import { type CompactRequest, type CompactResult, compactJob } from "./compact-job.ts";
import { deleteHorizonJob } from "./delete-horizon-job.ts";
import { compactionConfig, isOverdue, type Plan, planCompaction } from "./plan.ts";

/** Ample for well-compressed keys, and it spares a small log the whole buffer. */
const MAP_BYTES_PER_DIRTY_BYTE = 64;

/** Compacts every log that is due, one at a time and the dirtiest first. */
export async function compactDueLogs(
  logs: readonly PartitionLog[],
  settings: Settings,
  stop: AbortSignal,
): Promise<void> {
  const due: { log: LogState; dirtyRatio: number }[] = [];
  for (const log of logs) {
    if (stop.aborted || compactionConfig(log.state) === undefined) continue;
    await unlessStalled(log.state, () => prepareLog(log, settings, stop));
    const plan = planFor(log.state);
    if (plan !== undefined) due.push({ log: log.state, dirtyRatio: plan.dirtyRatio });
  }
  for (const { log } of due.sort((a, b) => b.dirtyRatio - a.dirtyRatio)) {
    if (!stop.aborted) await unlessStalled(log, () => compact(log, settings, stop));
  }
}

/** Work on a stalled folder goes on by itself when the disk returns, and its log is left alone until then. */
async function unlessStalled(log: LogState, work: () => Promise<void>): Promise<void> {
  const { folderWriter } = log.parentDir;
  if (folderWriter.isStalled || log.hasCleanerWork || log.parentDir.outgoing.has(log)) return;
  log.hasCleanerWork = true;
  const working = log.inBackground(work).finally(() => {
    log.hasCleanerWork = false;
  });
  await folderWriter.unlessStalled(working);
}

function planFor(log: LogState): Plan | undefined {
  const config = compactionConfig(log);
  return config && planCompaction(log, config, log.parentDir.host.clock.nowMs());
}

async function prepareLog(
  { state: log, appender }: PartitionLog,
  settings: Settings,
  stop: AbortSignal,
): Promise<void> {
  const { clock } = log.parentDir.host;
  await appender.rollIf(() => log.config !== undefined && isOverdue(log.active, log.config, clock.nowMs()));
  if (log.nextHorizonMs !== undefined) return;
  const clean = log.segments.filter(
    (segment) => segment !== log.active && segment.baseOffset < log.cleanOffset,
  );
  if (clean.length === 0) return;
  const segments = clean.map((segment) => segment.state);
  const input = { dir: log.dir, segments, bytesPerSecond: settings["log.cleaner.io.max.bytes.per.second"] };
  await whileCleaning(log, async () => {
    log.nextHorizonMs = await log.runJob(deleteHorizonJob, input, stop);
  });
}

/** Pauses retention meanwhile. A truncation does not wait for it, so errors after one are not disk faults. */
async function whileCleaning(
  log: LogState,
  work: (isCurrent: () => boolean) => Promise<void>,
): Promise<void> {
  const { generation } = log;
  const isCurrent = (): boolean => log.generation === generation;
  log.isBeingCompacted = true;
  try {
    await work(isCurrent);
  } catch (error) {
    if (!isCurrent() && errnoOf(error) !== "EIO") return;
    const isOfFiles = error instanceof BadBatchError || isOldFormat(error) || errnoOf(error) !== undefined;
    if (error instanceof StorageError || isOfFiles) throw error;
    // Records that pass their CRC and still cannot be read must not stop the broker or the other logs.
    log.parentDir.host.logger.error(`${log.dir} cannot be compacted: ${errorMessage(error)}`);
  } finally {
    log.isBeingCompacted = false;
  }
}

async function compact(log: LogState, settings: Settings, stop: AbortSignal): Promise<void> {
  const config = compactionConfig(log);
  const plan = planFor(log);
  if (config === undefined || plan === undefined) return;
  try {
    await whileCleaning(log, async (isCurrent) => {
      const result = await log.runJob(compactJob, requestFor(log, config, plan, settings), stop);
      await log.mutex.run(async () => {
        if (isCurrent() && compactionConfig(log) !== undefined) await applyCompaction(log, result, plan);
      });
    });
  } finally {
    const leftovers = (await log.run(list, log.dir)).filter(
      (name) => name.endsWith(CLEANED) && isLeftover(name),
    );
    for (const name of leftovers) await log.files.remove(join(log.dir, name));
  }
}

function requestFor(log: LogState, config: TopicConfig, plan: Plan, settings: Settings): CompactRequest {
  const { clock, random } = log.parentDir.host;
  const [lastOffsets, markerEpochs] = [new Map<number, number>(), new Map<number, number>()];
  for (const [id, { batches, epoch }] of log.producers.byId) {
    const last = batches.at(-1);
    if (last === undefined) markerEpochs.set(id, epoch);
    else lastOffsets.set(id, last.lastOffset);
  }
  return {
    ...plan,
    dir: log.dir,
    segments: log.segments.map((segment) => segment.state),
    lastOffsets,
    markerEpochs,
    nowMs: clock.nowMs(),
    deleteRetentionMs: config.deleteRetentionMs,
    holdsTombstones: log.holdsTombstones,
    segmentBytes: config.segmentBytes,
    segmentIndexBytes: config.segmentIndexBytes,
    indexIntervalBytes: config.indexIntervalBytes,
    mapBytes: Math.min(
      settings["log.cleaner.dedupe.buffer.size"],
      plan.dirtyBytes * MAP_BYTES_PER_DIRTY_BYTE,
    ),
    bytesPerSecond: settings["log.cleaner.io.max.bytes.per.second"],
    hashSeed: random.bytes(4).readInt32BE(),
  };
}

/** The oldest first, so that a tombstone or a marker is never removed before the records that it deletes or ends. */
async function applyCompaction(log: LogState, compacted: CompactResult, plan: Plan): Promise<void> {
  const { segments, done, purgedOffset, badBatch } = compacted;
  if (badBatch !== undefined) throw new BadBatchError(badBatch.offset, badBatch.reason);
  if (purgedOffset > log.purgedOffset) {
    // Followers must learn of it even if this broker dies during the swaps.
    log.purgedOffset = purgedOffset;
    await log.parentDir.lowerCheckpoints();
  }
  // A replay must not start from a state whose later markers are gone.
  const rewrittenBelow = segments.at(-1)?.endOffset ?? 0;
  await pruneSnapshots(log, (offset) => offset >= rewrittenBelow);
  log.cachedSnapshots = log.cachedSnapshots.filter((cached) => cached.offset >= rewrittenBelow);
  for (const state of segments) await swapIn(log, state);
  if (done === undefined) throw systemError("ENOSPC", `compacting ${log.dir}`);
  log.cleanOffset = done.cleanOffset;
  log.nextHorizonMs = done.nextHorizonMs;
  log.isPassUnfinished = done.cleanOffset < plan.cleanableBelow;
  log.parentDir.checkpointSoon();
  log.parentDir.host.metrics.counter("millrace_log_compactions_total").add(1);
}

async function swapIn(log: LogState, state: SegmentState): Promise<void> {
  const { baseOffset, endOffset } = state;
  const { files, dir, parentDir } = log;
  let resumeReads: (() => void) | undefined;
  try {
    await log.run(beginSwap, dir, baseOffset);
    await files.syncFolder(dir);
    const covered = log.segments
      .map((segment) => segment.baseOffset)
      .filter((offset) => offset > baseOffset && offset < endOffset);
    resumeReads = log.pauseReads();
    const replaced = await log.run(finishSwap, dir, baseOffset, covered);
    log.assertOpen();
    const before = log.segments.filter((segment) => segment.baseOffset < baseOffset);
    const after = log.segments.filter((segment) => segment.baseOffset >= endOffset);
    log.replaceSegments([...before, Segment.restore(parentDir.pool, dir, state), ...after]);
    resumeReads();
    await files.syncFolder(dir);
    parentDir.removeLater(replaced, log.config?.fileDeleteDelayMs ?? 0);
  } catch (error) {
    // Only recovery can finish half a swap, so not even a full disk lets the folder go on.
    throw log.fault(errnoOf(error) ? systemError("EIO", `a swap failed: ${errorMessage(error)}`) : error);
  } finally {
    resumeReads?.();
  }
}
