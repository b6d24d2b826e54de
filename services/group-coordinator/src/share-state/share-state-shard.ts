import type { TopicId } from "@millrace/metadata";
import { ErrorCode, textBytes } from "@millrace/protocol";
import {
  isSameGeneration,
  type OpenShareStateRequest,
  type ReadShareStateResponse,
  type ShareGeneration,
  type SharePartitionKey,
  type StateBatch,
  shareStateKeyOf,
  type WriteShareStateRequest,
} from "@millrace/rpc";
import { type Clock, invariant, MAX_INT } from "@millrace/runtime";
import { MemoryAccount } from "../memory/account.ts";
import type { ShardMemory } from "../memory/limits.ts";
import type { CoordinatorShard, ShardWriter } from "../runtime/shard.ts";
import type { ShareStateEntry } from "./records.ts";
import { StateBatches } from "./state-batches.ts";

/** With more ranges than this, they are stored in pages, and a write stores only the pages that it changes. */
const MAX_SNAPSHOT_RANGES = 128;
const OFFSETS_PER_PAGE = 256;
const MAX_RANGES_PER_READ = 20_000;
/** About 400 KB. */
const MAX_RANGES_PER_RECORD = 20_000;
const STATE_BYTES = 1024;
const RANGE_BYTES = 80;
const NO_LEADER_EPOCH = -1;

export interface ShareStateContext {
  readonly clock: Clock;
  readonly writer: ShardWriter<ShareStateEntry>;
  readonly memory: ShardMemory;
}

class ShareState {
  readonly key: SharePartitionKey;
  /** It rises when the offsets are reset, which voids all that was stored before. */
  stateEpoch = 0;
  /** -1 until its snapshot is loaded, which compaction can leave after its pages. */
  createdMs = -1;
  writtenMs = -1;
  leaderEpoch = NO_LEADER_EPOCH;
  batches = new StateBatches();
  /** The pages that have a record in the log. */
  readonly pages = new Set<number>();
  /** The last snapshot holds ranges, which the pages may lack. */
  hasRangesInSnapshot = false;
  chargedBytes = 0;

  constructor({ groupId, topicId, partition }: SharePartitionKey) {
    this.key = { groupId, topicId, partition };
  }

  get generation(): ShareGeneration {
    return { stateEpoch: this.stateEpoch, createdMs: this.createdMs };
  }
}

function pageOf(offset: number): number {
  return Math.floor(offset / OFFSETS_PER_PAGE);
}

/** The share partitions of one partition of __share_group_state. */
export class ShareStateShard implements CoordinatorShard<ShareStateEntry> {
  readonly context: ShareStateContext;
  readonly #states = new Map<string, ShareState>();
  readonly #account: MemoryAccount;

  constructor(context: ShareStateContext) {
    this.context = context;
    this.#account = new MemoryAccount(context.memory.account);
  }

  /** Records are merged and never replace each other, so a page that a failover left outdated does no harm. */
  apply(entry: ShareStateEntry): void {
    const name = shareStateKeyOf(entry.key);
    const known = this.#states.get(name);
    if (entry.value === null) {
      if (entry.kind === "update") known?.pages.delete(entry.page);
      else if (this.#states.delete(name)) this.#account.charge("offsets", -(known?.chargedBytes ?? 0));
      return;
    }
    const state = known ?? new ShareState(entry.key);
    this.#states.set(name, state);
    const { snapshotEpoch, startOffset, stateBatches } = entry.value;
    if (entry.kind === "update") state.pages.add(entry.page);
    if (snapshotEpoch < state.stateEpoch) return;
    if (snapshotEpoch > state.stateEpoch) state.batches = new StateBatches();
    state.stateEpoch = snapshotEpoch;
    state.batches.merge(startOffset, stateBatches);
    if (entry.kind === "snapshot") {
      state.leaderEpoch = entry.value.leaderEpoch;
      state.createdMs = entry.value.createTimestampMs;
      state.writtenMs = entry.value.writeTimestampMs;
      state.hasRangesInSnapshot = stateBatches.length > 0;
    }
    const bytes = STATE_BYTES + 2 * textBytes(name) + RANGE_BYTES * state.batches.all.length;
    this.#account.charge("offsets", bytes - state.chargedBytes);
    state.chargedBytes = bytes;
  }

  applyMarker(): void {
    invariant(false, "__share_group_state holds no markers");
  }

  start(): void {}

  stop(): void {
    this.#account.close();
  }

  /** With a negative offset, it gives no ranges. */
  read(key: SharePartitionKey, fromOffset: number): Omit<ReadShareStateResponse, "errorCode"> | undefined {
    const state = this.#states.get(shareStateKeyOf(key));
    if (state === undefined) return undefined;
    const { generation, leaderEpoch, batches } = state;
    const from = fromOffset < 0 ? batches.all.length : batches.indexFrom(fromOffset);
    return {
      generation,
      leaderEpoch,
      startOffset: batches.startOffset,
      finishedCount: batches.finishedCount,
      batches: batches.all.slice(from, from + MAX_RANGES_PER_READ),
      hasMore: from + MAX_RANGES_PER_READ < batches.all.length,
    };
  }

  /** From now on, only this leader epoch may write. */
  open(key: SharePartitionKey, request: OpenShareStateRequest): ShareGeneration | ErrorCode {
    const { leaderEpoch, knownEpoch, validEndOffset, initialOffset } = request;
    const state = this.#states.get(shareStateKeyOf(key));
    if (state === undefined) {
      if (initialOffset < 0) return ErrorCode.FENCED_STATE_EPOCH;
      if (!this.#hasRoomFor(key)) return ErrorCode.COORDINATOR_NOT_AVAILABLE;
      return this.#replace(new ShareState(key), leaderEpoch, initialOffset, []);
    }
    if (leaderEpoch < state.leaderEpoch) return ErrorCode.FENCED_LEADER_EPOCH;
    if (knownEpoch !== state.leaderEpoch) return ErrorCode.FENCED_STATE_EPOCH;
    const { batches } = state;
    // A log loses nothing within one epoch, and a late copy of that leader's own request would name an old end.
    if (leaderEpoch > state.leaderEpoch && batches.endOffset > validEndOffset) {
      const kept = batches
        .beginningIn(0, validEndOffset)
        .map((range) => ({ ...range, lastOffset: Math.min(range.lastOffset, validEndOffset - 1) }));
      return this.#replace(state, leaderEpoch, Math.min(batches.startOffset, validEndOffset), kept);
    }
    state.leaderEpoch = leaderEpoch;
    this.#store(state, new Set());
    return state.generation;
  }

  write(key: SharePartitionKey, request: WriteShareStateRequest): { isFull: boolean } | ErrorCode {
    const { generation, leaderEpoch, startOffset, batches } = request;
    const state = this.#states.get(shareStateKeyOf(key));
    if (state === undefined || !isSameGeneration(generation, state.generation))
      return ErrorCode.FENCED_STATE_EPOCH;
    if (leaderEpoch !== state.leaderEpoch) return ErrorCode.FENCED_LEADER_EPOCH;
    const changedPages = new Set<number>();
    state.batches.merge(startOffset, batches, (offset) => changedPages.add(pageOf(offset)));
    this.#store(state, changedPages);
    // An acknowledgement is never refused, since acknowledgements are what makes the state smaller.
    const isLarge = state.batches.all.length > MAX_SNAPSHOT_RANGES;
    return { isFull: isLarge && !this.context.memory.admits("offsets", RANGE_BYTES, "large") };
  }

  /** Forgets all that is known of the records, and starts from the offset. A negative one deletes the state. */
  reset(key: SharePartitionKey, startOffset: number, expected: ShareGeneration | null): ErrorCode {
    const state = this.#states.get(shareStateKeyOf(key));
    if (!isSameGeneration(expected, state?.generation ?? null)) return ErrorCode.FENCED_STATE_EPOCH;
    if (startOffset < 0) {
      if (state !== undefined) this.#delete(state);
    } else if (state !== undefined || this.#hasRoomFor(key)) {
      this.#replace(state ?? new ShareState(key), NO_LEADER_EPOCH, startOffset, []);
    } else return ErrorCode.COORDINATOR_NOT_AVAILABLE;
    return ErrorCode.NONE;
  }

  deleteWhere(isDue: (topicId: TopicId, writtenMs: number) => boolean): void {
    for (const state of this.#states.values()) {
      if (isDue(state.key.topicId, state.writtenMs)) this.#delete(state);
    }
  }

  #hasRoomFor(key: SharePartitionKey): boolean {
    return this.context.memory.admits("offsets", STATE_BYTES + 2 * textBytes(key.groupId), "new");
  }

  #replace(
    state: ShareState,
    leaderEpoch: number,
    startOffset: number,
    ranges: readonly StateBatch[],
  ): ShareGeneration {
    const { clock, writer } = this.context;
    const stateEpoch = state.stateEpoch + 1;
    const createdMs = Math.max(clock.nowMs(), state.createdMs + 1);
    const fresh = Object.assign(new ShareState(state.key), { stateEpoch, createdMs, leaderEpoch });
    // The record that voids the old state brings what is kept of it, so that no failover can part the two.
    fresh.batches.merge(startOffset, ranges.slice(0, MAX_RANGES_PER_RECORD));
    writer.append([this.#snapshotOf(fresh, [...fresh.batches.all]), ...pageTombstones(state, state.pages)]);
    const stored = this.#states.get(shareStateKeyOf(state.key));
    if (stored !== undefined && ranges.length > MAX_SNAPSHOT_RANGES) {
      const changedPages = new Set<number>();
      stored.batches.merge(startOffset, ranges, (offset) => changedPages.add(pageOf(offset)));
      this.#store(stored, changedPages);
    }
    return fresh.generation;
  }

  /** The pages go first, so that none outlives the snapshot and joins a later state of the same key. */
  #delete(state: ShareState): void {
    const snapshot = { kind: "snapshot", key: state.key, value: null } as const;
    this.context.writer.append([...pageTombstones(state, state.pages), snapshot]);
  }

  /**
   * A failover may keep only the first of these records, so none removes what a later one adds. A finished range
   * only grows downwards or at its end, and so a page gains it before a higher page loses it.
   */
  #store(state: ShareState, changedPages: Set<number>): void {
    const { key, batches, stateEpoch: snapshotEpoch, leaderEpoch } = state;
    const { all, startOffset } = batches;
    if (all.length <= MAX_SNAPSHOT_RANGES) {
      this.context.writer.append([this.#snapshotOf(state, [...all]), ...pageTombstones(state, state.pages)]);
      return;
    }
    if (state.hasRangesInSnapshot) for (const { firstOffset } of all) changedPages.add(pageOf(firstOffset));
    const updates: ShareStateEntry[] = [];
    const emptied: number[] = [];
    for (const page of [...changedPages].sort((a, b) => a - b)) {
      const stateBatches = batches.beginningIn(page * OFFSETS_PER_PAGE, (page + 1) * OFFSETS_PER_PAGE);
      const value = { snapshotEpoch, leaderEpoch, startOffset, stateBatches };
      if (stateBatches.length > 0) updates.push({ kind: "update", key, page, value });
      else if (state.pages.has(page)) emptied.push(page);
    }
    this.context.writer.append([...updates, this.#snapshotOf(state, []), ...pageTombstones(state, emptied)]);
  }

  #snapshotOf(state: ShareState, stateBatches: readonly StateBatch[]): ShareStateEntry {
    const { key, stateEpoch, leaderEpoch, batches } = state;
    const value = {
      snapshotEpoch: stateEpoch,
      stateEpoch,
      leaderEpoch,
      startOffset: batches.startOffset,
      deliveryCompleteCount: Math.min(batches.finishedCount, MAX_INT),
      createTimestampMs: state.createdMs,
      writeTimestampMs: this.context.clock.nowMs(),
      stateBatches,
    };
    return { kind: "snapshot", key, value };
  }
}

function pageTombstones({ key }: ShareState, pages: Iterable<number>): ShareStateEntry[] {
  return [...pages].map((page) => ({ kind: "update", key, page, value: null }));
}
