import { type Host, type Settings, sleep } from "@millrace/runtime";
import { compactDueLogs } from "../cleaner/cleaner.ts";
import { sizeOf } from "../disk/file-tasks.ts";
import { systemError } from "../errors.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import { deleteExpired, type ExpiredSegments, expireSegments } from "../log/retention.ts";
import { scrub } from "../log/scrub.ts";
import { closeIdleFiles } from "./idle-files.ts";
import type { LogDir } from "./log-dir.ts";
import { ProducerLimit } from "./producer-limit.ts";

const TICK_MS = 1_000;
/** A recount of the producers visits every log, so a broker with very many logs does it less often. */
const LOGS_RECOUNTED_PER_MS = 10;
/** Batches count as recent for up to twice this, which is well within the time that pages stay dirty. */
const AGING_MS = 10_000;
/** Leaves the disk to the replicas that are catching up after a start. */
const FIRST_SCRUB_DELAY_MS = 60_000;

type IntervalSetting = keyof { [Name in keyof Settings as Settings[Name] extends number ? Name : never]: 0 };

/** The background work of a store: timers for each kind and folder, and none for any partition. */
export class BackgroundTasks {
  readonly #host: Host;
  readonly #settings: () => Settings;
  readonly #folders: readonly LogDir[];
  readonly #onStartOffsetMoved: (log: PartitionLog) => void;
  readonly #stopper = new AbortController();
  readonly #lastCheckpointMs = new Map<LogDir, number>();

  constructor(
    host: Host,
    settings: () => Settings,
    folders: readonly LogDir[],
    onStartOffsetMoved: (log: PartitionLog) => void,
  ) {
    this.#host = host;
    this.#settings = settings;
    this.#folders = folders;
    this.#onStartOffsetMoved = onStartOffsetMoved;
  }

  start(): void {
    const settings = this.#settings;
    const every = (interval: number | IntervalSetting) => (): number =>
      typeof interval === "number" ? interval : settings()[interval];
    const checkpointMs = every("replica.high.watermark.checkpoint.interval.ms");
    const tickMs = (): number => Math.min(TICK_MS, checkpointMs());
    const initialDelayMs = settings()["log.initial.task.delay.ms"];
    const producerLimit = new ProducerLimit(this.#host);
    const retentionMs = every("log.retention.check.interval.ms");
    // Each folder has its own rounds, so that one that hangs delays no other.
    for (const folder of this.#folders.filter(({ isOnline }) => isOnline)) {
      this.#lastCheckpointMs.set(folder, this.#host.clock.monotonicMs());
      this.#repeat(tickMs, () => folder.isOnline && this.#tick(folder, checkpointMs()));
      this.#repeat(retentionMs, () => folder.isOnline && this.#applyRetention(folder), initialDelayMs);
    }
    this.#repeat(every(AGING_MS), () => this.#releaseIdleResources());
    this.#repeat(every("producer.id.expiration.check.interval.ms"), () => this.#expireProducers());
    const recountMs = (): number =>
      Math.max(TICK_MS, this.#folders.reduce((sum, { logs }) => sum + logs.size, 0) / LOGS_RECOUNTED_PER_MS);
    this.#repeat(recountMs, () =>
      producerLimit.enforce(this.#logs, settings()["producer.ids.max"], this.#stopper.signal),
    );
    this.#repeat(every("log.cleaner.backoff.ms"), () => this.#compact());
    this.#repeat(every("log.scrub.interval.ms"), () => this.#scrub(), FIRST_SCRUB_DELAY_MS);
  }

  stop(): void {
    this.#stopper.abort();
  }

  get #logs(): PartitionLog[] {
    return this.#folders.flatMap((folder) => (folder.isOnline ? [...folder.logs.values()] : []));
  }

  /** A round starts only after the last has ended. */
  #repeat(intervalMs: () => number, round: () => unknown, firstDelayMs = Infinity): void {
    const { signal } = this.#stopper;
    const loop = async (): Promise<void> => {
      await sleep(this.#host.clock, Math.min(firstDelayMs, intervalMs()), signal);
      while (!signal.aborted) {
        await round();
        await sleep(this.#host.clock, Math.max(intervalMs(), 1), signal);
      }
    };
    loop().catch((error) => this.#host.fatal(error));
  }

  async #tick(folder: LogDir, checkpointMs: number): Promise<void> {
    if (folder.isStalled) return;
    const nowMs = this.#host.clock.monotonicMs();
    const isDue = nowMs - (this.#lastCheckpointMs.get(folder) ?? 0) >= checkpointMs;
    if (isDue) this.#lastCheckpointMs.set(folder, nowMs);
    void folder.removeDue();
    if (folder.isFull) await folder.inBackground(() => folder.checkRoom());
    if (folder.isShortOfRoom) await this.#applyRetention(folder);
    if (!isDue && !folder.isCheckpointDue) return;
    folder.isCheckpointDue = false;
    await folder.inBackground(async () => {
      // An idle folder writes nothing, so its failure would otherwise go unnoticed.
      if ((await folder.writer.run(sizeOf, folder.path)) < 0)
        throw systemError("ENOENT", `${folder.path} is gone`);
      await folder.checkpointer.write();
    });
  }

  #releaseIdleResources(): void {
    for (const log of this.#logs) {
      log.state.recent.age();
      // A full disk may have stopped the last try.
      log.flusher.persistLater();
    }
    for (const folder of this.#folders) if (folder.isOnline) closeIdleFiles(folder);
  }

  /** The new start offsets are on disk before any segment goes, so that recovery can tell a deletion from a loss. */
  async #applyRetention(folder: LogDir): Promise<void> {
    const { signal } = this.#stopper;
    const expired: [PartitionLog, ExpiredSegments][] = [];
    for (const log of [...folder.logs.values()]) {
      if (signal.aborted) return;
      const { state, localStartOffset } = log;
      let expiry: ExpiredSegments | undefined;
      try {
        expiry = await expireSegments(state, log.appender);
      } catch (error) {
        state.fault(error);
      }
      if (expiry === undefined) continue;
      // The checkpoints of a log that has just moved are another folder's, whose round will delete these.
      if (state.parentDir === folder) expired.push([log, expiry]);
      if (log.localStartOffset > localStartOffset) this.#onStartOffsetMoved(log);
      await sleep(this.#host.clock, 0, signal);
    }
    if (expired.length === 0 || signal.aborted) return;
    if (!(await folder.inBackground(() => folder.lowerCheckpoints()))) return;
    for (const [{ state }, expiry] of expired) {
      if (signal.aborted) return;
      // A later round finds the kept segments below the start offset.
      const kept = state.segments.find(({ endOffset }) => endOffset > state.keptOffset);
      const startOffset = Math.min(expiry.startOffset, kept?.baseOffset ?? Infinity);
      await state.inBackground(() => deleteExpired(state, { ...expiry, startOffset }));
      await sleep(this.#host.clock, 0, signal);
    }
  }

  #expireProducers(): void {
    const idleSinceMs = this.#host.clock.nowMs() - this.#settings()["producer.id.expiration.ms"];
    for (const { state } of this.#logs) state.producers.expire(idleSinceMs, state.endOffset);
  }

  async #compact(): Promise<void> {
    const settings = this.#settings();
    if (settings["log.cleaner.enable"]) await compactDueLogs(this.#logs, settings, this.#stopper.signal);
  }

  async #scrub(): Promise<void> {
    const { signal } = this.#stopper;
    for (const { state } of this.#logs) {
      const bytesPerSecond = this.#settings()["log.scrub.bytes.per.second"];
      if (signal.aborted || bytesPerSecond === 0) return;
      const { folderWriter } = state.parentDir;
      if (state.sizeBytes === 0 || folderWriter.isStalled) continue;
      await folderWriter.unlessStalled(state.inBackground(() => scrub(state, bytesPerSecond, signal)));
    }
  }
}
