import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import {
  type BackupTask,
  type ObjectStore,
  PartitionBackup,
  type RemoteLogManager,
  type SourceLog,
} from "@millrace/remote";
import type { UploadBackupResponse } from "@millrace/rpc";
import { type Clock, OperatingFault, sleep } from "@millrace/runtime";
import { readChunk } from "../replication/leader/chunk-reader.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import { CommittingTransactions } from "./committing-transactions.ts";

const TRANSACTIONS_READ_BYTES = 256 * 1024;
const TIER_POLL_MS = 100;
/** Tiering that has not moved for this long is not waited for. */
const TIER_STALL_MS = 30_000;

type Uploaded = UploadBackupResponse["partitions"][number];

function assertActive({ isActive }: PartitionLeader): void {
  if (!isActive) throw new OperatingFault("its leader changed");
}

function sourceOf(leader: PartitionLeader): SourceLog {
  const { log, topicId, index: partition, leaderEpoch } = leader;
  return {
    topicId,
    partition,
    leaderEpoch,
    uncleanEpoch: leader.state.partition.uncleanEpoch,
    get isCompacted() {
      return leader.config.cleanupPolicy.includes("compact");
    },
    get startOffset() {
      return log.startOffset;
    },
    get keptStartOffset() {
      return log.keptStartOffset;
    },
    get tieredOffset() {
      return log.tieredOffset;
    },
    get purgedOffset() {
      return log.purgedOffset;
    },
    get sizeBytes() {
      return log.sizeBytes;
    },
    async read(offset, below, maxBytes) {
      const chunk = await readChunk(
        log.read({ offset, below, maxBytes, atLeastOne: true, includesKept: true }),
      );
      // A follower's log may be cut back, or emptied.
      assertActive(leader);
      return chunk;
    },
  };
}

/** Backs up one partition, for as long as this broker leads it in one epoch. */
export class LeaderBackup {
  readonly #clock: Clock;
  readonly #leader: PartitionLeader;
  readonly #source: SourceLog;
  readonly #backup: PartitionBackup;
  readonly #tiering: RemoteLogManager | undefined;
  /** Where tiering was last found stuck. */
  #stalledOffset = -1;
  #transactions: CommittingTransactions | undefined;

  constructor(
    clock: Clock,
    store: ObjectStore,
    leader: PartitionLeader,
    tiering: RemoteLogManager | undefined,
  ) {
    this.#tiering = tiering;
    this.#clock = clock;
    this.#leader = leader;
    this.#source = sourceOf(leader);
    this.#backup = new PartitionBackup(store, this.#source);
  }

  /** Those at the cut of the last upload. Only a partition of __transaction_state has any. */
  get committing(): UploadBackupResponse["committing"] {
    return this.#transactions?.list() ?? [];
  }

  async upload(task: BackupTask): Promise<Uploaded> {
    const leader = this.#leader;
    await this.#awaitTiering(task);
    const cut = await this.#backup.extend(task);
    if (leader.topic === TRANSACTIONS_TOPIC) await this.#readTransactions(task.endOffset);
    assertActive(leader);
    return { ...cut, topicId: leader.topicId, partition: leader.index, problem: "" };
  }

  /** Closed segments are left to tiering, so that their bytes are uploaded once. */
  async #awaitTiering({ endOffset, signal }: BackupTask): Promise<void> {
    const leader = this.#leader;
    const { log } = leader;
    for (let [offset, movedMs] = [log.tieredOffset, this.#clock.monotonicMs()]; ; ) {
      const { isLoaded = true, pendingBytes = 0 } = this.#tiering?.statusOf(leader) ?? {};
      const mustWait =
        pendingBytes > 0 && log.tieredOffset < endOffset && log.tieredOffset !== this.#stalledOffset;
      if (isLoaded && !mustWait) return;
      if (log.tieredOffset !== offset) [offset, movedMs] = [log.tieredOffset, this.#clock.monotonicMs()];
      if (this.#clock.monotonicMs() - movedMs > TIER_STALL_MS) {
        if (!isLoaded) throw new OperatingFault("its tiered segments could not be listed");
        this.#stalledOffset = offset;
        return;
      }
      this.#tiering?.runNow(leader);
      await sleep(this.#clock, TIER_POLL_MS, signal);
      signal?.throwIfAborted();
      assertActive(leader);
    }
  }

  async #readTransactions(endOffset: number): Promise<void> {
    const source = this.#source;
    const known = this.#transactions;
    const isCurrent =
      known !== undefined && known.nextOffset >= source.purgedOffset && known.nextOffset <= endOffset;
    const transactions = isCurrent ? known : new CommittingTransactions();
    this.#transactions = transactions;
    for (;;) {
      const offset = Math.max(transactions.nextOffset, source.startOffset);
      const { records } = await source.read(offset, endOffset, TRANSACTIONS_READ_BYTES);
      if (records.length === 0) return;
      transactions.apply(records);
      await new Promise<void>((resolve) => this.#clock.soon(resolve));
    }
  }
}
