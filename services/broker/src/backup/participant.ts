import { type ClusterImage, restoreSourceOf, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { ErrorCode, MalformedMessageError } from "@millrace/protocol";
import { isStoreError, type ObjectStore } from "@millrace/remote";
import type {
  CutBackupRequest,
  CutBackupResponse,
  UploadBackupRequest,
  UploadBackupResponse,
} from "@millrace/rpc";
import { type Host, OperatingFault, sleep, type Timer } from "@millrace/runtime";
import { StorageError } from "@millrace/storage";
import { replicaKey } from "../replication/base/context.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { ReplicaManager } from "../replication/replica-manager.ts";
import { CUT_STEPS, Cut } from "./cut.ts";
import { LeaderBackup } from "./leader-backup.ts";

/** The longest that transactions wait for a cut. */
export const MAX_HOLD_MS = 1000;
export const UPLOAD_POLL_MS = 5000;
/** A backup whose driver has not called for this long is given up, so that compaction goes on. */
const ABANDONED_MS = 30_000;
/** The longest that segments which have left their log stay on disk for a backup. */
const MAX_KEEP_MS = 600_000;
/** Each holds a chunk in memory, or two while it merges. */
const CONCURRENT_UPLOADS = 4;

const UNKNOWN_BACKUP = "it has restarted, or another backup has begun";

interface Round {
  readonly takenMs: number;
  readonly cut: Cut<PartitionLeader>;
  readonly aborter: AbortController;
  readonly keepTimer: Timer;
  /** The partitions that were left out, because their topics are being restored. */
  skipped: CutBackupResponse["partitions"];
  expiry?: Timer;
  uploading?: Promise<UploadBackupResponse>;
}

const unfinished = (problem: string): UploadBackupResponse => ({
  problem,
  isDone: false,
  partitions: [],
  committing: [],
});

/** What every broker does for a backup: it cuts and uploads the partitions that it leads. */
export class BackupParticipant {
  readonly #host: Host;
  readonly #image: ClusterImage;
  readonly #replicas: ReplicaManager;
  readonly #store: ObjectStore;
  readonly #backups = new WeakMap<PartitionLeader, LeaderBackup>();
  #round: Round | undefined;
  /** The uploads of a backup begin once those of the one before have ended. */
  #uploads: Promise<unknown> = Promise.resolve();
  #hold: { readonly released: Promise<void>; release(): void } | undefined;

  constructor(host: Host, image: ClusterImage, replicas: ReplicaManager, store: ObjectStore) {
    this.#host = host;
    this.#image = image;
    this.#replicas = replicas;
    this.#store = store;
  }

  /** What an append to an internal topic must wait for. */
  holdOn(topic: string): Promise<void> | undefined {
    return topic === TRANSACTIONS_TOPIC ? this.#hold?.released : undefined;
  }

  async cut({ takenMs, step: name }: CutBackupRequest): Promise<CutBackupResponse> {
    if (name === CUT_STEPS[0]) await this.#begin(takenMs);
    const round = this.#current(takenMs);
    if (round === undefined) return { problem: UNKNOWN_BACKUP, partitions: [] };
    const step = CUT_STEPS.find((each) => each === name);
    if (step === undefined) {
      this.#end();
      return { problem: "", partitions: [] };
    }
    const problem =
      round.cut.take(step, this.#leaders()) ?? (step === "records" ? this.#findFailedLog() : undefined);
    if (problem !== undefined) this.#end();
    if (step === "records") round.skipped = this.#beingRestored();
    if (problem !== undefined || step !== "confirm") return { problem: problem ?? "", partitions: [] };
    this.#hold?.release();
    const leaders = [...round.cut.endOffsets.keys()];
    const partitions = leaders.map(({ topicId, index, leaderEpoch }) => ({
      topicId,
      partition: index,
      leaderEpoch,
    }));
    return { problem: "", partitions: [...partitions, ...round.skipped] };
  }

  async upload(request: UploadBackupRequest): Promise<UploadBackupResponse> {
    const round = this.#current(request.takenMs);
    if (round === undefined || !round.cut.isConfirmed) return unfinished(UNKNOWN_BACKUP);
    if (round.uploading === undefined) {
      round.uploading = this.#uploads.then(() => this.#uploadAll(round, request));
      this.#uploads = round.uploading.catch(this.#host.fatal);
    }
    const poll = new AbortController();
    const waiting = sleep(this.#host.clock, UPLOAD_POLL_MS, poll.signal).then(() => unfinished(""));
    const response = await Promise.race([round.uploading, waiting]).finally(() => poll.abort());
    if (round.aborter.signal.aborted) return unfinished(UNKNOWN_BACKUP);
    if (response.isDone || response.problem !== "") this.#end();
    return response;
  }

  async close(): Promise<void> {
    this.#end();
    await this.#uploads;
  }

  *#leaders(): Generator<PartitionLeader> {
    for (const { leader } of this.#replicas.all())
      if (leader !== undefined && restoreSourceOf(this.#image, leader.topic) === undefined) yield leader;
  }

  #beingRestored(): CutBackupResponse["partitions"] {
    return [...this.#replicas.all()]
      .filter(
        ({ id, leader }) => leader !== undefined && restoreSourceOf(this.#image, id.topic) !== undefined,
      )
      .map(({ id }) => ({ topicId: id.topicId, partition: id.partition, leaderEpoch: -1 }));
  }

  /** The controller may not know yet, and a partition in its first epoch that nobody has cut counts as empty. */
  #findFailedLog(): string | undefined {
    for (const { id, leader } of this.#replicas.all()) {
      const isFirstEpoch =
        leader === undefined && this.#image.partition(id.topic, id.partition)?.leaderEpoch === 0;
      if (isFirstEpoch && this.#replicas.leader(id.topic, id.partition) === ErrorCode.KAFKA_STORAGE_ERROR)
        return `the log of ${id.topic}-${id.partition} is offline`;
    }
    return undefined;
  }

  #current(takenMs: number): Round | undefined {
    const round = this.#round;
    if (round?.takenMs !== takenMs) return undefined;
    round.expiry?.cancel();
    round.expiry = this.#host.clock.after(ABANDONED_MS, () => this.#end());
    return round;
  }

  /** Holds back appends to the transaction logs, and waits for those under way to be committed. */
  async #begin(takenMs: number): Promise<void> {
    this.#end();
    const cut = new Cut<PartitionLeader>();
    const keepTimer = this.#host.clock.after(MAX_KEEP_MS, () => cut.allowDeletion());
    this.#round = { takenMs, cut, aborter: new AbortController(), keepTimer, skipped: [] };
    let resolve = (): void => {};
    const released = new Promise<void>((done) => {
      resolve = done;
    });
    const release = (): void => {
      timer.cancel();
      this.#hold = undefined;
      resolve();
    };
    const timer = this.#host.clock.after(MAX_HOLD_MS, release);
    this.#hold = { released, release };
    const settle = async (leader: PartitionLeader): Promise<void> => {
      await leader.log.whenIdle();
      await new Promise((done) => leader.whenCommitted(leader.log.endOffset, done));
    };
    const logs = [...this.#leaders()].filter(({ topic }) => topic === TRANSACTIONS_TOPIC);
    await Promise.race([Promise.all(logs.map(settle)), released]);
  }

  #end(): void {
    this.#hold?.release();
    this.#round?.expiry?.cancel();
    this.#round?.keepTimer.cancel();
    this.#round?.aborter.abort(new OperatingFault(UNKNOWN_BACKUP));
    this.#round?.cut.release();
    this.#round = undefined;
  }

  async #uploadAll(
    { takenMs, cut, aborter }: Round,
    request: UploadBackupRequest,
  ): Promise<UploadBackupResponse> {
    const { signal } = aborter;
    const generations = new Map(
      request.previous.map((each) => [replicaKey(each.topicId, each.partition), each.generation]),
    );
    const uploadedBytes = this.#host.metrics.counter("millrace_backup_bytes_total");
    const partitions: UploadBackupResponse["partitions"][number][] = [];
    const committing: UploadBackupResponse["committing"][] = [];
    let storeProblem: string | undefined;
    const queue = cut.endOffsets.entries();
    const work = async (): Promise<void> => {
      for (const [leader, endOffset] of queue) {
        if (signal.aborted || storeProblem !== undefined) return;
        const { topicId, index: partition, leaderEpoch } = leader;
        const backup =
          this.#backups.get(leader) ??
          new LeaderBackup(this.#host.clock, this.#store, leader, this.#replicas.remoteLogs);
        this.#backups.set(leader, backup);
        try {
          const task = {
            takenMs,
            ...cut.startOf(leader),
            endOffset,
            previousMs: request.previousMs,
            previousGeneration: generations.get(replicaKey(topicId, partition)) ?? "",
            signal,
            onUploaded: (sizeBytes: number) => uploadedBytes.add(sizeBytes),
          };
          partitions.push(await backup.upload(task));
          committing.push(backup.committing);
        } catch (error) {
          const isFault = error instanceof OperatingFault || error instanceof StorageError;
          if (!(isFault || error instanceof MalformedMessageError)) throw error;
          if (isStoreError(error)) storeProblem = error.message;
          const nothing = { generation: "", leaderEpoch, startOffset: 0, endOffset: 0 };
          partitions.push({ topicId, partition, ...nothing, problem: error.message });
        }
      }
    };
    await Promise.all(Array.from({ length: CONCURRENT_UPLOADS }, work));
    if (storeProblem !== undefined) return unfinished(storeProblem);
    return { problem: "", isDone: true, partitions, committing: committing.flat() };
  }
}
