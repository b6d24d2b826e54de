import type { Divergence, ReplicateRequest, ReplicateResponse, ReplicaUpdate, Sender } from "@millrace/rpc";
import { sleep, type Throttle, type Timer } from "@millrace/runtime";
import type { ReplicationContext } from "../base/context.ts";
import { type DivergencePoint, findDivergence, restartAtLeaderStart } from "../base/divergence.ts";
import { fatalUnlessStorageError } from "../base/durability.ts";
import type { Chunk, ChunkReader } from "./chunk-reader.ts";
import { type FollowerBroker, FollowerPartition, type SendScheduler } from "./follower-partition.ts";
import type { PartitionLeader } from "./partition-leader.ts";

const MIB = 1024 * 1024;
/** Bytes of records that may be on their way to one follower. */
const WINDOW_BYTES = 8 * MIB;
/** A message is sent once it has this much, so that the follower can start on it. */
const MESSAGE_BYTES = MIB;
/** Throttled replicas go in small steps, which keeps their rate even. */
const THROTTLED_CHUNK_BYTES = 128 * 1024;
const MAX_COLD_READS = 4;
/** A new high watermark is sent with the next records, or alone after this long. A follower that serves consumers gets it at once. */
const OFFSETS_DELAY_MS = 50;
const READ_RETRY_MS = 1000;
/** A follower that leaves this many messages unread is cut off, and starts again when it can. */
const MAX_BACKLOG = 10_000;
const NO_RECORDS = Buffer.alloc(0);

export interface SessionResources {
  readonly reader: ChunkReader;
  readonly throttle: Throttle;
  leaderOf(key: string): PartitionLeader | undefined;
}

/** The leader's end of one follower's stream. It pushes batches as they are appended, within a window. */
export class FollowerSession implements SendScheduler {
  readonly #context: ReplicationContext;
  readonly #resources: SessionResources;
  readonly #sender: Sender<ReplicateResponse>;
  readonly #follower: FollowerBroker;
  readonly #bySlot = new Map<number, FollowerPartition>();
  readonly #byKey = new Map<string, FollowerPartition>();
  /** The partitions with records to send, served round-robin. */
  readonly #withRecords = new Set<FollowerPartition>();
  readonly #withOffsets = new Set<FollowerPartition>();
  readonly #delayed = new Set<FollowerPartition>();
  #updates: ReplicaUpdate[] = [];
  #divergences: Divergence[] = [];
  #windowBytes = WINDOW_BYTES;
  #coldReads = 0;
  #isSendDue = false;
  #offsetsTimer: Timer | undefined;
  #delayTimer: Timer | undefined;

  constructor(
    context: ReplicationContext,
    resources: SessionResources,
    sender: Sender<ReplicateResponse>,
    follower: FollowerBroker,
  ) {
    this.#context = context;
    this.#resources = resources;
    this.#sender = sender;
    this.#follower = follower;
  }

  receive({ follows, droppedSlots, progress, consumedBytes }: ReplicateRequest): void {
    for (const id of droppedSlots) this.#remove(this.#bySlot.get(id));
    for (const follow of follows) {
      const partition = new FollowerPartition(follow, this.#follower, this);
      this.#remove(this.#byKey.get(partition.key));
      this.#bySlot.set(follow.slot, partition);
      this.#byKey.set(partition.key, partition);
      this.maybeAttach(partition.key);
    }
    for (const each of progress) this.#bySlot.get(each.slot)?.onProgress(each);
    this.#windowBytes += consumedBytes;
    if (this.#withRecords.size > 0) this.#sendRecordsSoon();
  }

  /** Attaches the partition to its leader, if this broker now leads in the epoch that the follower named. */
  maybeAttach(key: string): void {
    const partition = this.#byKey.get(key);
    const leader = this.#resources.leaderOf(key);
    if (partition === undefined || partition.leader !== undefined || partition.awaitsTail) return;
    if (leader === undefined || leader.leaderEpoch !== partition.follow.leaderEpoch) return;
    if (!leader.state.partition.replicas.includes(this.#follower.brokerId)) return;
    const divergence = findDivergence(leader.log, partition.follow);
    if (divergence === undefined) partition.attach(leader);
    else this.#onDivergence(partition, leader, divergence);
  }

  scheduleRecords(partition: FollowerPartition): void {
    this.#withRecords.add(partition);
    this.#sendRecordsSoon();
  }

  scheduleOffsets(partition: FollowerPartition): void {
    this.#withOffsets.add(partition);
    if (this.#follower.servesConsumers) {
      this.#sendRecordsSoon();
      return;
    }
    this.#offsetsTimer ??= this.#context.host.clock.after(OFFSETS_DELAY_MS, () => {
      this.#offsetsTimer = undefined;
      this.#addOffsetUpdates();
      this.#sendMessage();
    });
  }

  close(): void {
    this.#sender.close();
    for (const partition of this.#bySlot.values()) this.#remove(partition);
    this.#offsetsTimer?.cancel();
    this.#delayTimer?.cancel();
  }

  #remove(partition: FollowerPartition | undefined): void {
    if (partition === undefined) return;
    this.#bySlot.delete(partition.follow.slot);
    this.#byKey.delete(partition.key);
    partition.detach();
  }

  #onDivergence(partition: FollowerPartition, leader: PartitionLeader, divergence: DivergencePoint): void {
    const { startOffset, localStartOffset } = leader.log;
    if (!divergence.startAfresh || startOffset === localStartOffset)
      this.#sendDivergence(partition, divergence);
    else this.#sendTail(partition, leader).catch(this.#context.host.fatal);
  }

  /** The follower copies only the local segments, and is told what it would have learnt from the records before them. */
  async #sendTail(partition: FollowerPartition, leader: PartitionLeader): Promise<void> {
    const { host } = this.#context;
    partition.detach();
    partition.awaitsTail = true;
    const tail = await leader.log.describeLocalTail().catch(async (error: unknown) => {
      fatalUnlessStorageError(host, error);
      await sleep(host.clock, READ_RETRY_MS);
      return undefined;
    });
    partition.awaitsTail = false;
    if (this.#byKey.get(partition.key) !== partition) return;
    if (tail !== undefined && leader.isActive)
      this.#sendDivergence(partition, { ...restartAtLeaderStart(tail), tail });
    else this.maybeAttach(partition.key);
  }

  #sendDivergence(partition: FollowerPartition, divergence: DivergencePoint): void {
    this.#remove(partition);
    this.#divergences.push({ slot: partition.follow.slot, tail: null, ...divergence });
    this.#sendRecordsSoon();
  }

  #sendRecordsSoon(): void {
    if (this.#isSendDue) return;
    this.#isSendDue = true;
    this.#context.host.clock.soon(this.#sendRecords);
  }

  readonly #sendRecords = (): void => {
    this.#isSendDue = false;
    const stopAtBytes = Math.max(0, this.#windowBytes - MESSAGE_BYTES);
    for (const partition of this.#withRecords) {
      if (this.#windowBytes <= stopAtBytes || this.#coldReads >= MAX_COLD_READS) break;
      this.#withRecords.delete(partition);
      try {
        this.#readNext(partition);
      } catch (error) {
        this.#readFailed(partition, error);
      }
    }
    if (this.#follower.servesConsumers) this.#addOffsetUpdates();
    this.#sendMessage();
    this.#resources.reader.reset();
    if (this.#withRecords.size > 0 && this.#windowBytes > 0 && this.#coldReads < MAX_COLD_READS)
      this.#sendRecordsSoon();
  };

  #readNext(partition: FollowerPartition): void {
    const { leader } = partition;
    if (leader === undefined || partition.isReading || partition.awaitsPacedAck) return;
    const { log } = leader;
    if (partition.nextOffset >= log.endOffset) return;
    const { reader, throttle } = this.#resources;
    const isThrottled = throttle.isSet && partition.isThrottledByLeader;
    const waitMs = isThrottled ? throttle.waitMs() : 0;
    if (partition.nextOffset < log.localStartOffset)
      this.#onDivergence(partition, leader, restartAtLeaderStart(log));
    else if (partition.isFull) return;
    else if (waitMs > 0) this.#delay(partition, waitMs);
    else {
      const limit = this.#context.settings()["replica.fetch.max.bytes"];
      const maxBytes = isThrottled || partition.isPaced ? Math.min(limit, THROTTLED_CHUNK_BYTES) : limit;
      const request = { offset: partition.nextOffset, below: log.endOffset, maxBytes, atLeastOne: true };
      const chunk = reader.read(log, request, partition.isSendingNewRecords);
      if (chunk instanceof Promise) void this.#awaitChunk(partition, chunk, isThrottled);
      else this.#addChunk(partition, chunk, isThrottled);
    }
  }

  async #awaitChunk(
    partition: FollowerPartition,
    chunk: Promise<Chunk>,
    isThrottled: boolean,
  ): Promise<void> {
    partition.isReading = true;
    this.#coldReads++;
    try {
      this.#addChunk(partition, await chunk, isThrottled);
      this.#sendMessage();
    } catch (error) {
      this.#readFailed(partition, error);
    }
    partition.isReading = false;
    this.#coldReads--;
    this.#sendRecordsSoon();
  }

  #addChunk(partition: FollowerPartition, { records, nextOffset }: Chunk, isThrottled: boolean): void {
    if (partition.leader === undefined) return;
    if (records.length === 0) {
      this.#delay(partition, READ_RETRY_MS);
      return;
    }
    partition.nextOffset = nextOffset;
    this.#windowBytes -= records.length;
    if (isThrottled) this.#resources.throttle.record(records.length);
    this.#context.host.metrics.counter("millrace_replication_bytes_total", "out").add(records.length);
    this.#addUpdate(partition, records);
    if (nextOffset < partition.leader.log.endOffset) this.#withRecords.add(partition);
  }

  #addOffsetUpdates(): void {
    for (const each of this.#withOffsets) this.#addUpdate(each, NO_RECORDS);
  }

  #addUpdate(partition: FollowerPartition, records: Buffer): void {
    this.#withOffsets.delete(partition);
    if (partition.leader === undefined) return;
    const { highWatermark, startOffset, purgedOffset, tieredOffset } = partition.leader.log;
    const { slot } = partition.follow;
    this.#updates.push({ slot, records, highWatermark, startOffset, purgedOffset, tieredOffset });
  }

  #readFailed(partition: FollowerPartition, error: unknown): void {
    fatalUnlessStorageError(this.#context.host, error);
    if (partition.leader !== undefined) this.#delay(partition, READ_RETRY_MS);
  }

  #delay(partition: FollowerPartition, forMs: number): void {
    this.#delayed.add(partition);
    this.#delayTimer ??= this.#context.host.clock.after(forMs, () => {
      this.#delayTimer = undefined;
      // The partition that was served last was delayed last, so the order stays round-robin.
      for (const each of this.#delayed) this.scheduleRecords(each);
      this.#delayed.clear();
    });
  }

  #sendMessage(): void {
    if (this.#updates.length === 0 && this.#divergences.length === 0) return;
    this.#sender.send({ updates: this.#updates, divergences: this.#divergences });
    this.#updates = [];
    this.#divergences = [];
    if (this.#sender.backlog > MAX_BACKLOG) this.close();
  }
}
