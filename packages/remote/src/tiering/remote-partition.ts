import { setMaxListeners } from "node:events";
import { copiesToRemote } from "@millrace/metadata";
import {
  agreedOffset,
  emptyAt,
  emptyManifest,
  indexOf,
  isEmpty,
  type Manifest,
  type RemoteSegment,
  type RetiredRange,
  retire,
  withEnd,
  withStart,
  withUploads,
} from "../layout/manifest.ts";
import { PartitionObjects, type StoredManifest } from "../layout/partition-objects.ts";
import { isStoreError } from "../stores/store-error.ts";
import type { BackupHorizon } from "./backup-horizon.ts";
import { keepMsOf, type LayoutSizes, type RemoteLogOptions, type TieredLeader } from "./context.ts";
import { Expiry } from "./expiry.ts";
import type { FaultLog, Operation } from "./faults.ts";
import { ManifestWriter } from "./manifest-writer.ts";
import type { ReadResources } from "./read-resources.ts";
import { type ManifestSource, missingRecords, type ReadableManifest, RemoteReader } from "./remote-reader.ts";
import { sweep } from "./sweep.ts";
import type { Uploader } from "./uploader.ts";

const LOAD_FAILURE_MS = 1000;
/** All of a partition's objects are listed this many rounds after an upload may have been abandoned, and daily. */
const ROUNDS_BEFORE_SWEEP = 10;
const SWEEP_INTERVAL_MS = 86_400_000;

export interface PartitionResources {
  readonly options: RemoteLogOptions;
  readonly sizes: LayoutSizes;
  readonly uploader: Uploader;
  readonly reads: ReadResources;
  readonly faults: FaultLog;
  readonly backups: BackupHorizon;
  /** Aborted when the broker stops. */
  readonly signal: AbortSignal;
}

/** One tiered partition, for one epoch in which this broker leads it. Its rounds never overlap. */
export class RemotePartition implements ManifestSource {
  readonly leader: TieredLeader;
  readable: ReadableManifest | undefined;
  readonly #resources: PartitionResources;
  readonly #resigning = new AbortController();
  /** Its calls end with the leadership. Those of readers do not, since the next leader may share their results. */
  readonly #objects: PartitionObjects;
  readonly #writer: ManifestWriter;
  readonly #expiry: Expiry;
  #loading: Promise<void> | undefined;
  #loadFailure: { readonly error: unknown; readonly atMs: number } | undefined;
  #sweepBelow = 0;
  #wholeSweepAtMs = Infinity;

  constructor(leader: TieredLeader, resources: PartitionResources) {
    const { options, sizes, reads, signal } = resources;
    const { log } = leader;
    this.leader = leader;
    this.#resources = resources;
    setMaxListeners(0, this.#resigning.signal);
    this.#objects = new PartitionObjects(options.store, log, { signal: this.#resigning.signal });
    this.#writer = new ManifestWriter(
      this.#objects,
      leader.leaderEpoch,
      options.host.random,
      sizes.segmentsPerPage,
    );
    this.#expiry = new Expiry(this.#objects);
    log.setRemote(new RemoteReader(log, new PartitionObjects(options.store, log, { signal }), this, reads));
  }

  /** The bytes of closed segments that are due for upload and not recorded yet. */
  get pendingBytes(): number {
    const { log, config } = this.leader;
    const fromOffset = Math.max(log.tieredOffset, log.localStartOffset);
    return copiesToRemote(config) ? log.bytesBetween(fromOffset, this.#copyLimit) : 0;
  }

  /** A reader does not wait for the partition's round, and needs no right to write. */
  load(): Promise<void> {
    const { options, reads, signal } = this.#resources;
    const { clock } = options.host;
    const { log } = this.leader;
    if (this.#loadFailure !== undefined && clock.monotonicMs() < this.#loadFailure.atMs + LOAD_FAILURE_MS)
      throw this.#loadFailure.error;
    this.#loading ??= reads
      .read(log, 0, () => this.#latest(new PartitionObjects(options.store, log, { signal })))
      .then(
        ({ manifest }) => {
          if (this.readable === undefined) this.#adopt(manifest);
        },
        (error: unknown) => {
          this.#loadFailure = { error, atMs: clock.monotonicMs() };
        },
      )
      .finally(() => {
        this.#loading = undefined;
      });
    return this.#loading;
  }

  close(): void {
    this.#resigning.abort();
    this.leader.log.setRemote(undefined);
  }

  /** Uploads some of what is due, and deletes what has expired. Resolves with whether more is ready for upload. */
  async runRound(): Promise<boolean> {
    if (!this.#writer.hasTakenOver) await this.#attempt("copy", () => this.#takeOver());
    let hasMore = false;
    const steps: [Operation, () => Promise<unknown>][] = [
      ["delete", () => this.#cutUnlessWaiting()],
      ["delete", () => this.#trim()],
      [
        "copy",
        async () => {
          hasMore = await this.#copy();
        },
      ],
      ["delete", () => this.#expire()],
      ["delete", () => this.#trim()],
      ["delete", () => this.#release()],
      ["delete", () => this.#sweep()],
    ];
    for (const [operation, step] of steps)
      if (this.#writer.hasTakenOver) await this.#attempt(operation, step);
    return hasMore;
  }

  get #manifest(): Manifest {
    return this.readable?.manifest ?? emptyManifest(this.leader.log.topic);
  }

  /** Whether the store ends with records that the log does not have. */
  get #hasDiverged(): boolean {
    return (this.readable?.agreedOffset ?? 0) < this.#manifest.endOffset;
  }

  /** Where the next upload begins. */
  get #copyOffset(): number {
    const agreed = this.readable?.agreedOffset ?? 0;
    return Math.max(agreed > this.#manifest.startOffset ? agreed : 0, this.leader.log.startOffset);
  }

  get #copyLimit(): number {
    const { closedOffset, lastStableOffset } = this.leader.log;
    return Math.min(closedOffset, lastStableOffset);
  }

  async #attempt(operation: Operation, step: () => Promise<unknown>): Promise<void> {
    const { signal } = this.#resigning;
    try {
      if (!signal.aborted) await step();
    } catch (error) {
      this.#sweepWholeSoon();
      if (!signal.aborted && !isStoreError(error, "conflict"))
        this.#resources.faults.report(operation, this.leader.log, error);
    }
  }

  async #latest(objects: PartitionObjects): Promise<StoredManifest> {
    return (
      (await objects.latestManifest()) ?? { sequence: 0, manifest: emptyManifest(this.leader.log.topic) }
    );
  }

  async #takeOver(): Promise<void> {
    const { leader } = this;
    const isNeverWritten = this.readable?.manifest.leaderEpoch === -1;
    if (isNeverWritten && !leader.config.remoteStorageEnable) return;
    const latest = await this.#latest(this.#objects);
    const isAllLocal = leader.log.startOffset === leader.log.localStartOffset;
    // A store that should have a manifest and has none is left as it is, so that its objects can be put back.
    if (latest.sequence === 0 && !(copiesToRemote(leader.config) && isAllLocal)) {
      this.#adopt(latest.manifest);
      if (copiesToRemote(leader.config)) this.#assertNothingIsMissing();
      return;
    }
    // A later epoch means that this leader is deposed, unless the controller says otherwise after a recovery.
    if (
      latest.manifest.leaderEpoch > leader.leaderEpoch &&
      !(await this.#resources.options.cluster.catchUp())
    )
      return;
    if (!leader.isActive) return;
    this.#adopt(await this.#writer.takeOver(latest));
    this.#sweepBelow = latest.manifest.startOffset;
    this.#sweepWholeSoon();
  }

  /** Uploads stop at a gap, so that no replica which may still have those records deletes them. */
  #assertNothingIsMissing(): void {
    const { localStartOffset } = this.leader.log;
    if (this.#copyOffset < localStartOffset)
      throw missingRecords(this.#copyOffset, localStartOffset, this.#objects.store.url);
  }

  #adopt(manifest: Manifest): void {
    const { leader } = this;
    const { log } = leader;
    const agreed = agreedOffset(manifest, log);
    this.readable = { manifest, agreedOffset: agreed };
    if (!leader.isActive) return;
    const { startOffset, tieredOffset } = log;
    const isUsable = agreed > manifest.startOffset;
    // An earlier leader deleted the records before the manifest's start, and this replica may not have heard of it.
    log.advanceStartOffset(
      isUsable ? manifest.startOffset : Math.min(manifest.startOffset, log.localStartOffset),
    );
    log.setTieredOffset(isUsable && manifest.startOffset <= log.startOffset ? agreed : 0);
    if (log.startOffset !== startOffset || log.tieredOffset !== tieredOffset) leader.notifyOffsetsChanged();
  }

  async #commit(manifest: Manifest): Promise<void> {
    this.#adopt(await this.#writer.commit(manifest));
  }

  /** The objects below the offset have left the log. */
  #retire(manifest: Manifest, endOffset: number): Manifest {
    const { host, settings } = this.#resources.options;
    const below = Math.min(endOffset, manifest.endOffset);
    this.#sweepBelow = Math.max(this.#sweepBelow, below);
    return { ...manifest, retired: retire(manifest, below, host.clock.nowMs(), keepMsOf(settings())) };
  }

  async #pageAt({ pages }: Manifest, offset: number): Promise<readonly RemoteSegment[]> {
    const page = pages[indexOf(pages, offset)];
    return page === undefined ? [] : this.#objects.page(page);
  }

  /**
   * Sets aside the records that the log has lost. A leader that lacks them by mistake is soon replaced, so unless an
   * unclean election gave them up, this waits until other records are committed in their place and due for upload.
   */
  async #cutUnlessWaiting(): Promise<void> {
    const manifest = this.#manifest;
    this.#adopt(manifest);
    const offset = this.readable?.agreedOffset ?? 0;
    const isGivenUp = this.leader.uncleanEpoch > (manifest.epochs.at(-1)?.epoch ?? -1);
    if (!this.#hasDiverged || !(isGivenUp || this.#copyLimit > this.#copyOffset)) return;
    const page = await this.#pageAt(manifest, offset);
    await this.#writer.setAside(withStart(manifest, offset, page));
    const { log } = this.leader;
    const isWhole = offset === manifest.startOffset;
    const restart = Math.min(offset, log.startOffset);
    await this.#commit(isWhole ? { ...manifest, ...emptyAt(restart) } : withEnd(manifest, offset, page));
    this.#resources.options.host.logger.warn(
      `The store had offsets ${offset} to ${manifest.endOffset - 1} of ${log.topic}-${log.partition}, which its leader lacks. Their objects are set aside.`,
    );
  }

  /** Records that the log has lost its oldest records, or all of its remote ones. */
  async #trim(): Promise<void> {
    const { log, config } = this.leader;
    const manifest = this.#manifest;
    const isDisabled = !config.remoteStorageEnable && config.remoteLogDeleteOnDisable;
    const startOffset = isDisabled ? manifest.endOffset : log.startOffset;
    if (!this.#hasDiverged && !isEmpty(manifest) && startOffset > manifest.startOffset) {
      const page = await this.#pageAt(manifest, startOffset);
      await this.#commit(withStart(this.#retire(manifest, startOffset), startOffset, page));
    }
  }

  /** Lets the objects of the retired ranges go that no kept backup needs. */
  async #release(): Promise<void> {
    const { options, backups } = this.#resources;
    const nowMs = options.host.clock.nowMs();
    const manifest = this.#manifest;
    const retired: RetiredRange[] = [];
    for (const range of manifest.retired) {
      if (range.untilMs > nowMs || (await backups.needs(range.leftMs))) retired.push(range);
      else this.#sweepBelow = Math.max(this.#sweepBelow, range.endOffset);
    }
    if (retired.length < manifest.retired.length) await this.#commit({ ...manifest, retired });
  }

  async #copy(): Promise<boolean> {
    const { leader } = this;
    if (!copiesToRemote(leader.config) || this.#hasDiverged) return false;
    this.#assertNothingIsMissing();
    const fromOffset = this.#copyOffset;
    const below = this.#copyLimit;
    if (fromOffset >= below) return false;
    const { uploads, failure } = await this.#resources.uploader.copy({
      leader,
      objects: this.#objects,
      signal: this.#resigning.signal,
      term: this.#writer.term,
      fromOffset,
      below,
    });
    if (uploads.length > 0) {
      const manifest = this.#manifest;
      const goesOn = !isEmpty(manifest) && manifest.endOffset === fromOffset;
      const before = goesOn ? manifest : { ...this.#retire(manifest, Infinity), ...emptyAt(fromOffset) };
      await this.#commit(withUploads(before, uploads));
    }
    if (failure !== undefined) throw failure.error;
    return uploads.length > 0 && this.#copyOffset < this.#copyLimit;
  }

  /** Moves the log's start past the remote records that are too old or over the size limit. */
  async #expire(): Promise<void> {
    const { leader } = this;
    const { log, config } = leader;
    const manifest = this.#manifest;
    const isTiered = config.remoteStorageEnable || log.startOffset < log.localStartOffset;
    if (!isTiered || this.#hasDiverged || isEmpty(manifest) || !config.cleanupPolicy.includes("delete"))
      return;
    const nowMs = this.#resources.options.host.clock.nowMs();
    const localBytes = log.bytesBetween(manifest.endOffset, log.endOffset);
    const offset = await this.#expiry.expiredBelow(manifest, config, localBytes, nowMs);
    if (!leader.isActive || leader.config !== config || offset <= log.startOffset) return;
    log.advanceStartOffset(offset);
    leader.notifyOffsetsChanged();
  }

  #sweepWholeSoon(): void {
    const { host, settings } = this.#resources.options;
    const delayMs = ROUNDS_BEFORE_SWEEP * settings()["remote.log.manager.task.interval.ms"];
    this.#wholeSweepAtMs = Math.min(this.#wholeSweepAtMs, host.clock.monotonicMs() + delayMs);
  }

  async #sweep(): Promise<void> {
    const nowMs = this.#resources.options.host.clock.monotonicMs();
    const isWhole = nowMs >= this.#wholeSweepAtMs;
    const below = isWhole ? Infinity : this.#sweepBelow;
    // Where records are missing, objects that no manifest lists may be all that is left of them.
    if (below === 0 || this.#copyOffset < this.leader.log.localStartOffset) return;
    if (isWhole) this.#wholeSweepAtMs = nowMs + SWEEP_INTERVAL_MS;
    await this.#writer.confirm();
    await sweep(this.#objects, this.#manifest, this.#writer.term, below);
    this.#sweepBelow = 0;
  }
}
