import type { GroupConfig } from "@millrace/metadata";
import { type AcquiredRecords, ErrorCode } from "@millrace/protocol";
import { CorruptRecordsError } from "@millrace/records";
import type { Timer } from "@millrace/runtime";
import { StorageError } from "@millrace/storage";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { ShareContext } from "./context.ts";
import type { AcknowledgementBatch } from "./core/acknowledgements.ts";
import { InFlightRecords, type Outcome } from "./core/in-flight-records.ts";
import { DeadLetterWriter, deadLetterTopicOf } from "./dead-letter-writer.ts";
import { joinBatches, readBatchesOf } from "./read-batches.ts";
import { scanLog } from "./scan-log.ts";
import { ShareStateClient } from "./state-client.ts";
import { StateWriter } from "./state-writer.ts";

/** The most unfinished records that one share partition tracks. Later ones stay unread in the log. */
const MAX_TRACKED_RECORDS = 2_000_000;
/** A record that keeps its key's order takes about this many times the memory of another. */
const KEYED_RECORD_WEIGHT = 8;
const MAX_UNSTORED_RANGES = 10_000;
const RETRY_MS = 100;
/** The time of day can jump, so a long delay is looked at this often. */
const LONGEST_TIMER_MS = 1000;

export interface SharePartitionOptions {
  readonly context: ShareContext;
  readonly groupId: string;
  readonly leader: PartitionLeader;
  /** What the broker's share partitions may still track between them. */
  readonly budget: { freeRecords: number };
  config(): GroupConfig;
  onOutcome(outcome: Outcome): void;
  onClose(): void;
}

export interface AcquireRequest {
  readonly memberId: string;
  readonly maxRecords: number;
  readonly finishesBatch: boolean;
  readonly maxBytes: number;
  readonly atLeastOne: boolean;
  /** Asked after each wait. Records are not sent to a member that has gone. */
  isWanted(): boolean;
}

export interface Delivery {
  readonly records: Buffer;
  readonly acquiredRecords: AcquiredRecords[];
  readonly count: number;
}

interface Loaded {
  readonly inFlight: InFlightRecords;
  readonly writer: StateWriter;
  readonly deadLetters: DeadLetterWriter;
  /** The group's config at the load. The scan follows this one. */
  readonly scanConfig: GroupConfig;
}

/** One group on one partition, for one leader epoch. It does the I/O that InFlightRecords calls for. */
export class SharePartition {
  readonly groupId: string;
  readonly leader: PartitionLeader;
  /** Why it has nothing to deliver for now, in a code that clients retry. */
  errorCode: ErrorCode = ErrorCode.NONE;
  /** On the monotonic clock. */
  usedAtMs = 0;
  readonly #options: SharePartitionOptions;
  readonly #closing = new AbortController();
  readonly #watchers = new Set<() => void>();
  readonly #unwatchLeader: () => void;
  #loaded: Loaded | undefined;
  #loading: Promise<void> | undefined;
  #scanning: Promise<void> | undefined;
  #remoteRead: Promise<void> | undefined;
  /** The write that will show whether the stored state is still the one that was loaded. */
  #confirming: Promise<boolean> | undefined;
  /** A scan up to this offset found nothing. */
  #emptyBelow = -1;
  #retryAtMs = -Infinity;
  #timer: (Timer & { readonly atMs: number }) | undefined;
  #chargedRecords = 0;

  constructor(options: SharePartitionOptions) {
    this.#options = options;
    this.groupId = options.groupId;
    this.leader = options.leader;
    this.#unwatchLeader = this.leader.watch(() => (this.leader.isActive ? this.#notify() : this.close()));
  }

  get inFlight(): InFlightRecords | undefined {
    return this.#loaded?.inFlight;
  }

  /** Closing it now would lose no lock, change or dead letter. */
  get isIdle(): boolean {
    if (this.#loaded === undefined) return this.#loading === undefined;
    const { inFlight, writer } = this.#loaded;
    return writer.isIdle && inFlight.lockCount + inFlight.deadLetterCount === 0;
  }

  /** Calls back when an acquisition may find something new. Returns a function that stops it. */
  watch(listener: () => void): () => void {
    this.#watchers.add(listener);
    return () => void this.#watchers.delete(listener);
  }

  /** A member is new here, and the group's offsets may have been reset since the last one left. */
  confirmState(): void {
    const confirming = this.#loaded?.writer.store();
    if (confirming === undefined || confirming === this.#confirming) return;
    this.#confirming = confirming;
    void confirming.then(() => {
      if (this.#confirming === confirming) this.#confirming = undefined;
      this.#notify();
    });
  }

  /** Gives no promise when there is plainly nothing to deliver. */
  acquire(request: AcquireRequest): Promise<Delivery | undefined> | undefined {
    const loaded = this.#loaded;
    if (this.#closing.signal.aborted || this.#nowMs() < this.#retryAtMs) return undefined;
    if (loaded === undefined) {
      this.#loading ??= this.#load().catch(this.#options.context.host.fatal);
      return undefined;
    }
    const { inFlight, writer } = loaded;
    this.#refresh(inFlight);
    if (needsRescan(loaded.scanConfig, this.#options.config())) {
      if (inFlight.lockCount === 0 && writer.isIdle) this.close();
      else if (inFlight.lockCount === 0) this.#wakeIn(RETRY_MS);
      return undefined;
    }
    const maxLocks = inFlight.rules.sharePartitionMaxRecordLocks;
    if (this.#confirming || writer.isFailing || inFlight.unstoredCount > MAX_UNSTORED_RANGES)
      return undefined;
    if (inFlight.lockCount >= maxLocks) return undefined;
    const mustScan =
      inFlight.availableCount < Math.min(request.maxRecords, maxLocks) &&
      this.#canScan(loaded) &&
      !this.#awaitsRemote(inFlight.scannedOffset, loaded.scanConfig.shareIsolationLevel === "read_committed");
    return mustScan || inFlight.availableCount > 0 ? this.#deliver(loaded, request, mustScan) : undefined;
  }

  /** Gives the reason for a refusal, or whether the acknowledgements became durable. */
  acknowledge(memberId: string, batches: readonly AcknowledgementBatch[]): string | Promise<boolean> {
    if (this.#loaded === undefined) return "The member holds no records of this partition.";
    const { inFlight, writer } = this.#loaded;
    inFlight.rules = this.#options.config();
    const outcome = inFlight.acknowledge(memberId, batches) ?? writer.store();
    this.#afterChange();
    this.#notify();
    return outcome;
  }

  releaseAll(memberId: string): void {
    this.inFlight?.releaseAll(memberId);
    this.#afterChange();
    this.#notify();
  }

  undoAcquireAll(memberId: string, fromOffset: number): void {
    if (this.inFlight?.undoAcquireAll(memberId, fromOffset)) this.#notify();
  }

  /** What was not stored is forgotten, so those records are delivered again. */
  close(): void {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    this.#loaded = undefined;
    this.#timer?.cancel();
    this.#unwatchLeader();
    this.#charge(0);
    this.#options.onClose();
    this.#notify();
  }

  async #load(): Promise<void> {
    const { context, groupId, leader, config, onOutcome } = this.#options;
    const { host } = context;
    const { signal } = this.#closing;
    const key = { groupId, topicId: leader.topicId, partition: leader.index };
    const client = new ShareStateClient(context, key, leader);
    const state = await client.load(config()).catch(storageErrorCode);
    this.#loading = undefined;
    if (signal.aborted) return;
    if (typeof state === "number") {
      this.#pause(clientCodeOf(state));
      return;
    }
    const { generation, startOffset, batches: stored } = state;
    const inFlight = new InFlightRecords({
      clock: host.clock,
      rules: config(),
      startOffset,
      stored,
      onOutcome,
    });
    const onChange = (): void => {
      this.#afterChange();
      this.#notify();
    };
    const common = { inFlight, signal };
    const onFenced = (): void => this.close();
    const writer = new StateWriter({ ...common, host, client, generation, onStored: onChange, onFenced });
    const deadLetters = new DeadLetterWriter({
      ...common,
      context,
      groupId,
      log: leader.log,
      stateWriter: writer,
      config,
      onWritten: onChange,
    });
    this.#loaded = { inFlight, writer, deadLetters, scanConfig: config() };
    this.errorCode = ErrorCode.NONE;
    this.#notify();
  }

  async #deliver(loaded: Loaded, request: AcquireRequest, mustScan: boolean): Promise<Delivery | undefined> {
    try {
      if (mustScan) {
        this.#scanning ??= this.#scan(loaded).finally(() => {
          this.#scanning = undefined;
        });
        await this.#scanning;
      }
      const isWanted = (): boolean => this.#loaded === loaded && request.isWanted();
      const delivery = isWanted() ? await this.#read(loaded.inFlight, request, isWanted) : undefined;
      this.errorCode = ErrorCode.NONE;
      return delivery;
    } catch (error) {
      this.#pause(storageErrorCode(error));
      return undefined;
    } finally {
      this.#afterChange();
    }
  }

  async #read(
    inFlight: InFlightRecords,
    { memberId, maxRecords, finishesBatch, maxBytes, atLeastOne }: AcquireRequest,
    isWanted: () => boolean,
  ): Promise<Delivery | undefined> {
    const { lock, offsets } = inFlight.acquire(memberId, maxRecords, finishesBatch);
    if (offsets.length === 0) return undefined;
    if (this.#awaitsRemote(offsets[0] ?? 0, false)) {
      for (const offset of offsets) inFlight.undoAcquire(offset, lock);
      return undefined;
    }
    let sent: number[] = [];
    try {
      const { batches, found, missing } = await readBatchesOf(this.leader.log, offsets, maxBytes, atLeastOne);
      if (!isWanted()) return undefined;
      for (const offset of missing) inFlight.onMissing(offset, lock);
      sent = found.filter((offset) => inFlight.isHeld(offset, lock));
      if (sent.length === 0) return undefined;
      return {
        records: joinBatches(batches),
        acquiredRecords: rangesOf(sent, inFlight),
        count: sent.length,
      };
    } finally {
      const lastSent = sent.at(-1) ?? -1;
      for (const offset of offsets) if (offset > lastSent) inFlight.undoAcquire(offset, lock);
      // A fetch that has no room for these must not wake itself.
      if (sent.length < offsets.length && (atLeastOne || sent.length > 0)) this.#notify();
    }
  }

  /** A fetch goes on to its other partitions while the object store is asked, and is woken afterwards. */
  #awaitsRemote(offset: number, withAborted: boolean): boolean {
    const loading = this.leader.log.prefetch(offset, withAborted);
    if (loading === undefined) return false;
    if (loading !== this.#remoteRead) void loading.then(() => this.#notify());
    this.#remoteRead = loading;
    return true;
  }

  #visibleEndOffset({ scanConfig }: Loaded): number {
    const { log } = this.leader;
    return scanConfig.shareIsolationLevel === "read_committed" ? log.lastStableOffset : log.highWatermark;
  }

  /** However full the broker or the coordinator is, a share partition may track as many records as it may lock. */
  #room({ inFlight, writer, scanConfig }: Loaded): number {
    const { size } = inFlight.table;
    const weight = weightOf(scanConfig);
    const extra = Math.min(MAX_TRACKED_RECORDS / weight - size, this.#options.budget.freeRecords / weight);
    return Math.floor(
      Math.max(inFlight.rules.sharePartitionMaxRecordLocks - size, writer.isFull ? 0 : extra),
    );
  }

  #canScan(loaded: Loaded): boolean {
    const below = this.#visibleEndOffset(loaded);
    return loaded.inFlight.scannedOffset < below && below !== this.#emptyBelow && this.#room(loaded) > 0;
  }

  async #scan(loaded: Loaded): Promise<void> {
    const { context, config } = this.#options;
    const { inFlight, scanConfig } = loaded;
    const { deadLetterTopic, shareDelayMaxMs } = config();
    const below = this.#visibleEndOffset(loaded);
    const { scannedOffset } = inFlight;
    await scanLog(this.leader.log, inFlight, {
      below,
      room: this.#room(loaded),
      isReadCommitted: scanConfig.shareIsolationLevel === "read_committed",
      ordersByKey: scanConfig.shareOrdering === "key",
      latestDeliverAtMs: scanConfig.shareDelayEnable
        ? context.host.clock.nowMs() + shareDelayMaxMs
        : undefined,
      hasDeadLetterTopic: typeof deadLetterTopicOf(context, deadLetterTopic) !== "string",
      onBadHeader: () => context.host.metrics.counter("millrace_share_bad_delay_headers_total").add(),
    });
    const isStuck = inFlight.scannedOffset === scannedOffset && scannedOffset >= this.leader.log.startOffset;
    if (isStuck) this.#emptyBelow = below;
    // A fetch that got nothing from this part of the log goes on to the next.
    else this.#notify();
  }

  #refresh(inFlight: InFlightRecords): void {
    const { availableCount, lockCount } = inFlight;
    inFlight.rules = this.#options.config();
    inFlight.onDeletedBefore(this.leader.log.startOffset);
    inFlight.advance();
    this.#afterChange();
    if (inFlight.availableCount > availableCount || inFlight.lockCount < lockCount) this.#notify();
  }

  #afterChange(): void {
    if (this.#loaded === undefined) return;
    const { inFlight, writer, deadLetters, scanConfig } = this.#loaded;
    if (inFlight.hasChanges) void writer.store();
    if (inFlight.deadLetterCount > 0) deadLetters.start();
    this.#charge(inFlight.table.size * weightOf(scanConfig));
    const { nextEventInMs } = inFlight;
    if (nextEventInMs < Infinity) this.#wakeIn(Math.min(nextEventInMs, LONGEST_TIMER_MS));
  }

  #charge(records: number): void {
    this.#options.budget.freeRecords += this.#chargedRecords - records;
    this.#chargedRecords = records;
  }

  #pause(errorCode: ErrorCode): void {
    this.errorCode = errorCode;
    this.#retryAtMs = this.#nowMs() + RETRY_MS;
    this.#wakeIn(RETRY_MS);
  }

  #wakeIn(delayMs: number): void {
    const atMs = this.#nowMs() + delayMs;
    if (this.#closing.signal.aborted || (this.#timer !== undefined && this.#timer.atMs <= atMs + 1)) return;
    this.#timer?.cancel();
    const timer = this.#options.context.host.clock.after(Math.max(Math.ceil(delayMs), 0), () => {
      this.#timer = undefined;
      this.#retryAtMs = -Infinity;
      if (this.#loaded !== undefined) this.#refresh(this.#loaded.inFlight);
      this.#notify();
    });
    this.#timer = { atMs, cancel: () => timer.cancel() };
  }

  #notify(): void {
    for (const watcher of this.#watchers) watcher();
  }

  #nowMs(): number {
    return this.#options.context.host.clock.monotonicMs();
  }
}

function weightOf({ shareOrdering }: GroupConfig): number {
  return shareOrdering === "key" ? KEYED_RECORD_WEIGHT : 1;
}

/** The records that are tracked were judged by the old config, so the log is read again once no member holds any. */
function needsRescan(old: GroupConfig, config: GroupConfig): boolean {
  return (
    old.shareOrdering !== config.shareOrdering ||
    old.shareDelayEnable !== config.shareDelayEnable ||
    old.shareIsolationLevel !== config.shareIsolationLevel
  );
}

function storageErrorCode(error: unknown): ErrorCode {
  if (error instanceof StorageError || error instanceof CorruptRecordsError)
    return ErrorCode.KAFKA_STORAGE_ERROR;
  throw error;
}

/** Java's share consumer gives up on a partition's error unless it is one of a few. Other faults only make it wait. */
function clientCodeOf(loadError: ErrorCode): ErrorCode {
  if (loadError === ErrorCode.FENCED_LEADER_EPOCH) return ErrorCode.NOT_LEADER_OR_FOLLOWER;
  if (loadError === ErrorCode.GROUP_ID_NOT_FOUND) return ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
  return loadError === ErrorCode.KAFKA_STORAGE_ERROR ? loadError : ErrorCode.NONE;
}

function rangesOf(offsets: readonly number[], { table }: InFlightRecords): AcquiredRecords[] {
  const ranges: AcquiredRecords[] = [];
  for (const offset of offsets) {
    const deliveryCount = table.deliveryCountOf(offset);
    const last = ranges.at(-1);
    if (last?.lastOffset === offset - 1 && last.deliveryCount === deliveryCount) last.lastOffset = offset;
    else ranges.push({ firstOffset: offset, lastOffset: offset, deliveryCount });
  }
  return ranges;
}
