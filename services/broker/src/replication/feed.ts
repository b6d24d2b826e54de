import type {
  Divergence,
  IsrMember,
  ReplicateRequest,
  ReplicateResponse,
  ReplicaUpdate,
  Sender,
} from "@millrace/rpc";
import type { Timer } from "@millrace/runtime";
import type { Chunk, ChunkReader } from "./chunk-reader.ts";
import type { ReplicationContext } from "./context.ts";
import { type Cut, findDivergence, freshStart } from "./divergence.ts";
import { unlessStorageFault } from "./durability.ts";
import { FeedSlot, type SlotEvents } from "./feed-slot.ts";
import type { PartitionLeader } from "./partition-leader.ts";
import type { Throttle } from "./throttle.ts";

const MIB = 1024 * 1024;
/** Bytes of records that may be on their way to one follower. */
const WINDOW_BYTES = 8 * MIB;
/** A message is sent once it has this much, so that the follower can start on it. */
const MESSAGE_BYTES = MIB;
/** Throttled replicas go in small steps, which keeps their rate even. */
const THROTTLED_CHUNK_BYTES = 128 * 1024;
const MAX_COLD_READS = 4;
/** A new high watermark rides with the next records, or goes alone after this long. */
const OFFSETS_DELAY_MS = 50;
const READ_RETRY_MS = 1000;
/** A follower that leaves this many messages unread is cut off, and starts again when it can. */
const MAX_BACKLOG = 10_000;
const NO_RECORDS = Buffer.alloc(0);

export interface FeedSources {
  readonly reader: ChunkReader;
  readonly throttle: Throttle;
  leaderOf(key: string): PartitionLeader | undefined;
}

/** The leader's end of one follower's stream. It pushes batches as they are appended, within a window. */
export class Feed implements SlotEvents {
  readonly #context: ReplicationContext;
  readonly #sources: FeedSources;
  readonly #sender: Sender<ReplicateResponse>;
  readonly #follower: IsrMember;
  readonly #slots = new Map<number, FeedSlot>();
  readonly #slotsByKey = new Map<string, FeedSlot>();
  /** In the order of their turns. */
  readonly #withRecords = new Set<FeedSlot>();
  readonly #withOffsets = new Set<FeedSlot>();
  readonly #resting = new Set<FeedSlot>();
  #updates: ReplicaUpdate[] = [];
  #divergences: Divergence[] = [];
  #windowBytes = WINDOW_BYTES;
  #coldReads = 0;
  #isPumpDue = false;
  #offsetsTimer: Timer | undefined;
  #restTimer: Timer | undefined;

  constructor(
    context: ReplicationContext,
    sources: FeedSources,
    sender: Sender<ReplicateResponse>,
    follower: IsrMember,
  ) {
    this.#context = context;
    this.#sources = sources;
    this.#sender = sender;
    this.#follower = follower;
  }

  receive({ follows, droppedSlots, progress, consumedBytes }: ReplicateRequest): void {
    for (const id of droppedSlots) this.#drop(this.#slots.get(id));
    for (const follow of follows) {
      const slot = new FeedSlot(follow, this.#follower, this);
      this.#drop(this.#slotsByKey.get(slot.key));
      this.#slots.set(follow.slot, slot);
      this.#slotsByKey.set(slot.key, slot);
      this.offer(slot.key);
    }
    for (const each of progress) this.#slots.get(each.slot)?.report(each);
    this.#windowBytes += consumedBytes;
    if (this.#withRecords.size > 0) this.#pumpSoon();
  }

  /** Attaches the partition's slot, if this broker now leads in the epoch that the follower named. */
  offer(key: string): void {
    const slot = this.#slotsByKey.get(key);
    const leader = this.#sources.leaderOf(key);
    if (slot === undefined || slot.leader !== undefined) return;
    if (leader === undefined || leader.leaderEpoch !== slot.follow.leaderEpoch) return;
    if (!leader.state.partition.replicas.includes(this.#follower.brokerId)) return;
    const cut = findDivergence(leader.log, slot.follow);
    if (cut === undefined) slot.attach(leader);
    else this.#diverge(slot, cut);
  }

  hasRecords(slot: FeedSlot): void {
    this.#withRecords.add(slot);
    this.#pumpSoon();
  }

  hasOffsets(slot: FeedSlot): void {
    this.#withOffsets.add(slot);
    this.#offsetsTimer ??= this.#context.host.clock.after(OFFSETS_DELAY_MS, () => {
      this.#offsetsTimer = undefined;
      for (const each of this.#withOffsets) this.#addUpdate(each, NO_RECORDS);
      this.#send();
    });
  }

  close(): void {
    this.#sender.close();
    for (const slot of this.#slots.values()) this.#drop(slot);
    this.#offsetsTimer?.cancel();
    this.#restTimer?.cancel();
  }

  #drop(slot: FeedSlot | undefined): void {
    if (slot === undefined) return;
    this.#slots.delete(slot.follow.slot);
    this.#slotsByKey.delete(slot.key);
    slot.detach();
  }

  #diverge(slot: FeedSlot, cut: Cut): void {
    this.#drop(slot);
    this.#divergences.push({ slot: slot.follow.slot, ...cut });
    this.#pumpSoon();
  }

  #pumpSoon(): void {
    if (this.#isPumpDue) return;
    this.#isPumpDue = true;
    this.#context.host.clock.soon(this.#pump);
  }

  readonly #pump = (): void => {
    this.#isPumpDue = false;
    const stopAtBytes = Math.max(0, this.#windowBytes - MESSAGE_BYTES);
    for (const slot of this.#withRecords) {
      if (this.#windowBytes <= stopAtBytes || this.#coldReads >= MAX_COLD_READS) break;
      this.#withRecords.delete(slot);
      try {
        this.#serve(slot);
      } catch (error) {
        this.#readFailed(slot, error);
      }
    }
    this.#send();
    this.#sources.reader.reset();
    if (this.#withRecords.size > 0 && this.#windowBytes > 0 && this.#coldReads < MAX_COLD_READS)
      this.#pumpSoon();
  };

  #serve(slot: FeedSlot): void {
    const log = slot.leader?.log;
    if (log === undefined || slot.isReading || slot.isHeldByFollower || slot.nextOffset >= log.endOffset)
      return;
    const { reader, throttle } = this.#sources;
    const isThrottled = throttle.isSet && slot.isThrottledHere;
    const waitMs = isThrottled ? throttle.waitMs() : 0;
    if (slot.nextOffset < log.startOffset) this.#diverge(slot, freshStart(log));
    else if (slot.isFull) return;
    else if (waitMs > 0) this.#rest(slot, waitMs);
    else {
      const limit = this.#context.settings()["replica.fetch.max.bytes"];
      const maxBytes = isThrottled || slot.isPaced ? Math.min(limit, THROTTLED_CHUNK_BYTES) : limit;
      const chunk = reader.read(log, {
        offset: slot.nextOffset,
        below: log.endOffset,
        maxBytes,
        atLeastOne: true,
      });
      if (chunk instanceof Promise) void this.#awaitChunk(slot, chunk, isThrottled);
      else this.#addChunk(slot, chunk, isThrottled);
    }
  }

  async #awaitChunk(slot: FeedSlot, chunk: Promise<Chunk>, isThrottled: boolean): Promise<void> {
    slot.isReading = true;
    this.#coldReads++;
    try {
      this.#addChunk(slot, await chunk, isThrottled);
      this.#send();
    } catch (error) {
      this.#readFailed(slot, error);
    }
    slot.isReading = false;
    this.#coldReads--;
    this.#pumpSoon();
  }

  #addChunk(slot: FeedSlot, { records, nextOffset }: Chunk, isThrottled: boolean): void {
    if (slot.leader === undefined) return;
    if (records.length === 0) {
      this.#rest(slot, READ_RETRY_MS);
      return;
    }
    slot.nextOffset = nextOffset;
    this.#windowBytes -= records.length;
    if (isThrottled) this.#sources.throttle.charge(records.length);
    this.#context.host.metrics.counter("millrace_replication_bytes_total", "out").add(records.length);
    this.#addUpdate(slot, records);
    if (nextOffset < slot.leader.log.endOffset) this.#withRecords.add(slot);
  }

  #addUpdate(slot: FeedSlot, records: Buffer): void {
    this.#withOffsets.delete(slot);
    if (slot.leader === undefined) return;
    const { highWatermark, startOffset, purgedOffset } = slot.leader.log;
    this.#updates.push({ slot: slot.follow.slot, records, highWatermark, startOffset, purgedOffset });
  }

  #readFailed(slot: FeedSlot, error: unknown): void {
    unlessStorageFault(this.#context.host, error);
    if (slot.leader !== undefined) this.#rest(slot, READ_RETRY_MS);
  }

  #rest(slot: FeedSlot, forMs: number): void {
    this.#resting.add(slot);
    this.#restTimer ??= this.#context.host.clock.after(forMs, () => {
      this.#restTimer = undefined;
      // The one that was served last came to rest last, so each gets its turn.
      for (const each of this.#resting) this.hasRecords(each);
      this.#resting.clear();
    });
  }

  #send(): void {
    if (this.#updates.length === 0 && this.#divergences.length === 0) return;
    this.#sender.send({ updates: this.#updates, divergences: this.#divergences });
    this.#updates = [];
    this.#divergences = [];
    if (this.#sender.backlog > MAX_BACKLOG) this.close();
  }
}
