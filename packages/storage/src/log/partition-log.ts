import type { TopicConfig, TopicId } from "@millrace/metadata";
import type { Int64, MaybePromise } from "@millrace/protocol";
import { invariant } from "@millrace/runtime";
import type {
  AbortedTransaction,
  ActiveProducer,
  AppendOptions,
  AppendResult,
  Damage,
  EpochEnd,
  LocalTail,
  Log,
  ReadRequest,
  RemoteLog,
  RepairOptions,
  Slice,
  TimedOffset,
  TruncateOptions,
} from "../log.ts";
import type { DamageScan, SalvageOptions, SalvageReport } from "../salvage-plan.ts";
import type { AbortEntry } from "../segment/entries.ts";
import { Appender } from "./appender.ts";
import { scanLog } from "./damage-scan.ts";
import { LogFlusher } from "./flusher.ts";
import { bytesBetween } from "./reader.ts";
import type { LogState } from "./state.ts";
import { abortedInBothTiers, describeLocalTail, isRemote, readEitherTier, setTieredOffset } from "./tiers.ts";
import { offsetForTimestamp, offsetOfMaxTimestamp } from "./time-search.ts";
import { Truncation } from "./truncation.ts";

function byFirstOffset(entries: readonly AbortEntry[]): AbortedTransaction[] {
  return entries
    .map(({ producerId, firstOffset }) => ({ producerId, firstOffset }))
    .sort((a, b) => a.firstOffset - b.firstOffset)
    .filter(({ firstOffset }, index, all) => firstOffset !== all[index - 1]?.firstOffset);
}

/** Joins a log's parts behind the `Log` interface. */
export class PartitionLog implements Log {
  readonly topicId: TopicId;
  readonly topic: string;
  readonly partition: number;
  readonly state: LogState;
  readonly flusher: LogFlusher;
  readonly appender: Appender;
  readonly #truncation: Truncation;

  constructor(state: LogState) {
    this.topicId = state.id.topicId;
    this.topic = state.id.topic;
    this.partition = state.id.partition;
    this.state = state;
    this.flusher = new LogFlusher(state);
    this.appender = new Appender(state, this.flusher);
    this.#truncation = new Truncation(state, this.flusher, this.appender);
  }

  get logDir(): string {
    return this.state.parentDir.path;
  }

  get startOffset(): number {
    return this.state.firstOffset;
  }

  get keptStartOffset(): number {
    return Math.min(this.state.firstOffset, this.state.localKeptOffset);
  }

  get localStartOffset(): number {
    return this.state.startOffset;
  }

  get tieredOffset(): number {
    return this.state.tieredOffset;
  }

  get hasTieredMarker(): boolean {
    return this.state.hasTieredMarker;
  }

  get closedOffset(): number {
    return this.state.active.baseOffset;
  }

  get remoteSizeBytes(): number {
    return this.state.remote?.sizeBytes ?? 0;
  }

  get endOffset(): number {
    return this.state.endOffset;
  }

  get highWatermark(): number {
    return this.state.highWatermark;
  }

  get lastStableOffset(): number {
    return this.state.lastStableOffset;
  }

  get flushedOffset(): number {
    return this.state.flushedOffset;
  }

  get needsFlush(): boolean {
    return this.endOffset - this.flushedOffset >= (this.state.config?.flushMessages ?? Infinity);
  }

  get sizeBytes(): number {
    return this.state.sizeBytes;
  }

  get segmentCount(): number {
    return this.state.segments.length;
  }

  get purgedOffset(): number {
    return this.state.purgedOffset;
  }

  get lostStartOffset(): number | undefined {
    return this.state.lostStartOffset;
  }

  get damage(): Damage | undefined {
    return this.state.damage;
  }

  get lastEpoch(): number {
    return this.state.epochs.epochOf(this.endOffset - 1);
  }

  configure(config: TopicConfig): void {
    this.state.config = config;
    if (!config.remoteStorageEnable) this.state.tieredOffset = 0;
    if (!config.remoteStorageEnable && config.remoteLogDeleteOnDisable)
      this.advanceStartOffset(this.localStartOffset);
    const waitsForFlush = config.flushMs < Number.MAX_SAFE_INTEGER && this.flushedOffset < this.endOffset;
    if (waitsForFlush) this.state.parentDir.flushWithin(this.state.id, config.flushMs);
  }

  holdTombstones(isHeld: boolean): void {
    this.state.holdsTombstones = isHeld;
  }

  limitCompaction(offset: number): void {
    this.state.compactionLimit = offset;
  }

  keepFrom(offset: number): void {
    this.state.keptOffset = offset;
  }

  checkChurningProducer(batch: Buffer): AppendResult | undefined {
    return this.appender.newProducers.check(this.state.producers, batch, true);
  }

  enqueue<Result>(
    batches: Buffer,
    task: (batches: Buffer) => MaybePromise<Result>,
  ): MaybePromise<Result> | undefined {
    const { appends, active, parentDir } = this.state;
    const { folderWriter, pool, path } = parentDir;
    // With a thread, the write itself waits for room in the pool.
    const opensFile = !folderWriter.hasThread && batches.length > 0 && !active.file.isOpen;
    const mayWait = folderWriter.hasThread || appends.isBusy || (opensFile && !pool.hasRoom(path));
    if (!mayWait) return task(batches);
    const held = folderWriter.openAppendBuffer().hold(batches);
    if (held === undefined) return undefined;
    const run = (): MaybePromise<Result> => task(held.bytes);
    const result = appends.run(opensFile ? () => pool.withRoom(path, run) : run);
    if (result instanceof Promise) result.then(held.release, held.release);
    else held.release();
    return result;
  }

  get isAppending(): boolean {
    return this.state.appends.isBusy;
  }

  whenIdle(): Promise<void> {
    return this.state.appends.idle();
  }

  get isBacklogged(): boolean {
    return this.state.parentDir.folderWriter.appendBuffer?.isBacklogged === true;
  }

  appendAsLeader(batches: Buffer, options: AppendOptions): MaybePromise<AppendResult> {
    return this.appender.asLeader(batches, options);
  }

  appendAsFollower(batches: Buffer): MaybePromise<AppendResult> {
    return this.appender.asFollower(batches);
  }

  flush(): Promise<void> {
    return this.flusher.flush();
  }

  setRemote(remote: RemoteLog | undefined): void {
    this.state.remote = remote;
  }

  setTieredOffset(offset: number): void {
    setTieredOffset(this.state, offset);
  }

  prefetch(offset: number, withAborted: boolean): Promise<void> | undefined {
    return isRemote(this.state, offset) ? this.state.remote?.prefetch(offset, withAborted) : undefined;
  }

  describeLocalTail(): Promise<LocalTail | undefined> {
    return describeLocalTail(this.state);
  }

  restartAtTail(tail: LocalTail, options?: TruncateOptions): Promise<void> {
    return this.#truncation.toTail(tail, options?.keepAside ?? false);
  }

  read(request: ReadRequest): MaybePromise<Slice> {
    return readEitherTier(this.state, request);
  }

  bytesBetween(offset: number, below: number): number {
    return bytesBetween(this.state, offset, below);
  }

  offsetForTimestamp(timestamp: Int64, below: number): Promise<TimedOffset | undefined> {
    return offsetForTimestamp(this.state, timestamp, below);
  }

  offsetOfMaxTimestamp(below: number): Promise<TimedOffset | undefined> {
    return offsetOfMaxTimestamp(this.state, below);
  }

  setHighWatermark(offset: number): void {
    const { state } = this;
    state.highWatermark = Math.min(Math.max(offset, state.startOffset), state.endOffset);
    if (state.producers.firstUnstableOffset < state.highWatermark)
      state.producers.commitBelow(state.highWatermark);
  }

  advanceStartOffset(offset: number): void {
    const { state } = this;
    const startOffset = Math.min(offset, state.highWatermark);
    if (startOffset <= state.firstOffset) return;
    state.remoteStartOffset = startOffset < state.startOffset ? startOffset : Infinity;
    state.startOffset = Math.max(state.startOffset, startOffset);
    state.parentDir.checkpointSoon();
  }

  truncateTo(offset: number, options?: TruncateOptions): Promise<void> {
    return this.#truncation.to(offset, options?.keepAside ?? false);
  }

  truncateFully(startOffset: number, options?: TruncateOptions): Promise<void> {
    return this.#truncation.fully(startOffset, options?.keepAside ?? false);
  }

  repair(options: RepairOptions): Promise<void> {
    return this.#truncation.repair(options);
  }

  scanForDamage(options: SalvageOptions): Promise<DamageScan> {
    return this.state.withStorageErrors(() => scanLog(this.state, options));
  }

  salvage(scan: DamageScan): Promise<SalvageReport> {
    return this.#truncation.salvage(scan);
  }

  inheritPurgedOffset(offset: number): void {
    if (offset === this.state.purgedOffset) return;
    this.state.purgedOffset = offset;
    this.state.parentDir.checkpointSoon();
  }

  assignEpoch(leaderEpoch: number): void {
    invariant(this.state.truncating === undefined, "no epoch starts during a truncation");
    invariant(!this.isAppending, "no epoch starts during an append");
    if (leaderEpoch > this.lastEpoch) this.state.epochs.assign(leaderEpoch, this.endOffset);
    // After an unclean election the offsets beyond the end are used again.
    this.state.purgedOffset = Math.min(this.state.purgedOffset, this.endOffset);
  }

  endOffsetForEpoch(leaderEpoch: number): EpochEnd {
    return this.state.epochs.endOf(leaderEpoch, this.endOffset);
  }

  epochOfOffset(offset: number): number {
    return this.state.epochs.epochOf(offset);
  }

  abortedTransactions(offset: number, below: number): MaybePromise<AbortedTransaction[]> {
    const entries = this.abortEntries(offset, below);
    return entries instanceof Promise ? entries.then(byFirstOffset) : byFirstOffset(entries);
  }

  abortEntries(offset: number, below: number): MaybePromise<AbortEntry[]> {
    return abortedInBothTiers(this.state, offset, below);
  }

  activeProducers(): ActiveProducer[] {
    return this.state.producers.describe();
  }

  knowsProducer(producerId: number): boolean {
    return this.state.producers.byId.has(producerId);
  }

  hasOpenTransaction(producerId: number, producerEpoch: number): boolean {
    const producer = this.state.producers.byId.get(producerId);
    return producer !== undefined && producer.txnFirstOffset >= 0 && producer.epoch === producerEpoch;
  }
}
