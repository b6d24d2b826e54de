import { isDeepStrictEqual } from "node:util";
import type { ClusterLink } from "@millrace/membership";
import type { Position } from "@millrace/metadata";
import {
  type BackupPoint,
  deletedSince,
  imageKey,
  isStoreError,
  newestPointTime,
  type ObjectStore,
  readPoint,
  sweep,
  writePoint,
} from "@millrace/remote";
import { ControllerService, type DescribeBackupResponse, RpcError } from "@millrace/rpc";
import { type Host, OperatingFault, type Settings, sleep } from "@millrace/runtime";
import { encodeCopy, type MetadataCopy } from "@millrace/zookeeper";
import { MetadataBarrier } from "../cluster/metadata-barrier.ts";
import { Round } from "./round.ts";

/** How often a broker looks whether it is its turn, and whether a backup is due. */
const POLL_MS = 1000;
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 30_000;
/** A leader that changes fails a backup or two, which is not worth a warning. */
const QUIET_FAILURES = 3;
const MAX_SWEEP_INTERVAL_MS = 3_600_000;
const CONTROLLER_TIMEOUT_MS = 3000;
const MAX_LISTED_TOPICS = 1000;
const LINES_PER_TURN = 100;
const NO_POINT = { imageMs: 0, nextProducerId: 0, topics: [], deleted: [] };

export interface DriverOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly link: ClusterLink;
  readonly store: ObjectStore;
  takeCopy(): MetadataCopy;
}

/** Begins backups while this is the live broker with the lowest id. Two at once only get in each other's way. */
export class BackupDriver {
  readonly #options: DriverOptions;
  readonly #barrier: MetadataBarrier;
  readonly #closing = new AbortController();
  readonly #running: Promise<void>;
  #newest: BackupPoint | undefined;
  /** The last copy of the metadata that this broker uploaded. */
  #image: { readonly imageMs: number; readonly position: Position } | undefined;
  #lastTakenMs = 0;
  /** By the monotonic clock. Undefined while it is another broker's turn. */
  #drivingSinceMs: number | undefined;
  #problem = "";
  #failureCount = 0;
  #sweeping: Promise<void> | undefined;
  #nextSweepMs = 0;

  constructor(options: DriverOptions) {
    this.#options = options;
    this.#barrier = new MetadataBarrier(options.link, options.settings["broker.id"]);
    this.#running = this.#run().catch(options.host.fatal);
  }

  /** Null unless it is this broker's turn. */
  status(): DescribeBackupResponse["status"] {
    const { host, settings } = this.#options;
    if (this.#drivingSinceMs === undefined) return null;
    const { completeMs: takenMs = 0, deleted = [] } = this.#newest ?? {};
    const ageMs =
      takenMs > 0 ? host.clock.nowMs() - takenMs : host.clock.monotonicMs() - this.#drivingSinceMs;
    const deletedTopics = deleted.slice(-MAX_LISTED_TOPICS).map(({ name, lastTakenMs, deletedMs }) => ({
      name,
      lastTakenMs,
      keptUntilMs: Math.min(deletedMs + settings["remote.backup.retention.ms"], Number.MAX_SAFE_INTEGER),
    }));
    return { takenMs, ageMs: Math.max(Math.round(ageMs), 0), problem: this.#problem, deletedTopics };
  }

  async close(): Promise<void> {
    this.#closing.abort(new OperatingFault("The broker is stopping."));
    await Promise.all([this.#running, this.#sweeping]);
  }

  get #isOwnTurn(): boolean {
    const { link, settings } = this.#options;
    return Math.min(...link.image.members("broker").keys()) === settings["broker.id"];
  }

  async #run(): Promise<void> {
    const { host, settings } = this.#options;
    const { clock } = host;
    const { signal } = this.#closing;
    const intervalMs = settings["remote.backup.interval.ms"];
    for (let dueMs = 0; !signal.aborted; ) {
      if (!this.#isOwnTurn) [this.#drivingSinceMs, dueMs] = [undefined, 0];
      else if (clock.monotonicMs() >= dueMs) {
        const startedMs = clock.monotonicMs();
        this.#drivingSinceMs ??= startedMs;
        await this.#attempt();
        const retryMs = Math.min(FIRST_RETRY_MS * 2 ** this.#failureCount, MAX_RETRY_MS, intervalMs);
        dueMs = this.#failureCount === 0 ? startedMs + intervalMs : clock.monotonicMs() + retryMs;
      }
      await sleep(clock, dueMs === 0 ? POLL_MS : Math.min(dueMs - clock.monotonicMs(), POLL_MS), signal);
    }
  }

  async #attempt(): Promise<void> {
    const { logger, metrics } = this.#options.host;
    try {
      await this.#backUp();
      if (this.#failureCount > QUIET_FAILURES) logger.info("Backups succeed again.");
      [this.#problem, this.#failureCount] = ["", 0];
      metrics.counter("millrace_backups_total", "completed").add(1);
      this.#sweepIfDue();
    } catch (error) {
      if (!(error instanceof OperatingFault || error instanceof RpcError)) throw error;
      if (this.#closing.signal.aborted) return;
      const isNews = this.#failureCount === QUIET_FAILURES || error.message !== this.#problem;
      logger[isNews && this.#failureCount >= QUIET_FAILURES ? "warn" : "debug"](
        `A backup failed. ${error.message}`,
      );
      this.#problem = error.message;
      this.#failureCount++;
      metrics.counter("millrace_backups_total", "failed").add(1);
    }
  }

  async #backUp(): Promise<void> {
    const { host, settings, link, store, takeCopy } = this.#options;
    const { signal } = this.#closing;
    if (!link.image.hasFeature("millrace.version"))
      throw new OperatingFault("Backups begin once every service is newer than release 0.1.0.");
    const newestMs = await this.#loadNewest();
    // A damaged point does not say which generations are whole, so every partition starts afresh.
    const previous =
      this.#newest ?? (newestMs > 0 ? { ...NO_POINT, takenMs: newestMs, completeMs: newestMs } : undefined);
    const takenMs = Math.max(host.clock.nowMs(), newestMs + 1, this.#lastTakenMs + 1);
    this.#lastTakenMs = takenMs;
    const round = new Round({ link, barrier: this.#barrier, takenMs, previous, signal, takeCopy });
    const { copy, topics, problem } = await round.run();
    // A partition that stays out of reach must not keep the others from being backed up.
    const isLasting =
      this.#failureCount >= QUIET_FAILURES && takenMs >= newestMs + settings["remote.backup.interval.ms"];
    if (problem !== undefined && !isLasting) throw new OperatingFault(problem);
    const { firstId } = await link.callController(
      ControllerService.allocateProducerIds,
      {},
      CONTROLLER_TIMEOUT_MS,
    );
    const point = {
      takenMs,
      completeMs: problem === undefined ? takenMs : (this.#newest?.completeMs ?? 0),
      imageMs: await this.#uploadImage(copy, takenMs),
      nextProducerId: firstId,
      topics,
      deleted: deletedSince(previous, topics, takenMs, settings["remote.backup.retention.ms"]),
    };
    await writePoint(store, point, { signal });
    this.#newest = point;
    if (problem !== undefined) throw new OperatingFault(problem);
  }

  /** Another broker may have driven since. Returns the time of the newest point, or 0. */
  async #loadNewest(): Promise<number> {
    const { host, store } = this.#options;
    const call = { signal: this.#closing.signal };
    const takenMs = await newestPointTime(store, Infinity, call);
    if (takenMs === undefined) this.#newest = undefined;
    else if (takenMs !== this.#newest?.takenMs) {
      this.#newest = await readPoint(store, takenMs, call).catch((error: unknown) => {
        if (!isStoreError(error, "damaged")) throw error;
        host.logger.warn(`${error.message} The next backup does not build on it.`);
        return undefined;
      });
    }
    return takenMs ?? 0;
  }

  async #uploadImage(copy: MetadataCopy, takenMs: number): Promise<number> {
    const { host, store } = this.#options;
    const last = this.#image;
    if (
      last !== undefined &&
      last.imageMs === this.#newest?.imageMs &&
      isDeepStrictEqual(last.position, copy.position)
    )
      return last.imageMs;
    const lines: Buffer[] = [];
    for (const line of encodeCopy(copy)) {
      if (lines.push(Buffer.from(line)) % LINES_PER_TURN === 0)
        await new Promise<void>((resolve) => host.clock.soon(resolve));
    }
    await store.put(imageKey(takenMs), Buffer.concat(lines), { signal: this.#closing.signal });
    this.#image = { imageMs: takenMs, position: copy.position };
    return takenMs;
  }

  #sweepIfDue(): void {
    const { host, settings, store } = this.#options;
    const { signal } = this.#closing;
    const retentionMs = settings["remote.backup.retention.ms"];
    if (this.#sweeping !== undefined || host.clock.monotonicMs() < this.#nextSweepMs) return;
    this.#nextSweepMs = host.clock.monotonicMs() + Math.min(retentionMs / 4, MAX_SWEEP_INTERVAL_MS);
    this.#sweeping = sweep(store, host.clock.nowMs() - retentionMs, { signal })
      .catch((error: unknown) => {
        if (!(error instanceof OperatingFault)) host.fatal(error);
        else if (!signal.aborted)
          host.logger.warn(`Old backups were not deleted, and will be later. ${error.message}`);
      })
      .finally(() => {
        this.#sweeping = undefined;
      });
  }
}
