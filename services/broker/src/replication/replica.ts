import { type BrokerId, NOBODY, type PartitionState, type TopicConfig } from "@millrace/metadata";
import type { RemoteLogManager } from "@millrace/remote";
import type { Timer } from "@millrace/runtime";
import {
  type DamageScan,
  type Log,
  type LogId,
  type LogStore,
  type SalvageOptions,
  type SalvageReport,
  StorageError,
} from "@millrace/storage";
import { type ReplicationContext, replicaKey } from "./base/context.ts";
import { type DivergencePoint, planTruncation } from "./base/divergence.ts";
import type { FaultReporter } from "./fault-reporter.ts";
import { type FollowerResources, PartitionFollower } from "./follower/partition-follower.ts";
import type { FollowerSessions } from "./leader/follower-sessions.ts";
import { type IsrManager, PartitionLeader } from "./leader/partition-leader.ts";
import type { RoleQueue } from "./role-queue.ts";

const RETRY_MS = 1000;
const MAX_NAMED_RANGES = 100;

export interface ReplicaResources {
  readonly store: LogStore;
  readonly isrManager: IsrManager;
  readonly followerSessions: FollowerSessions;
  readonly faultReporter: FaultReporter;
  readonly roleQueue: RoleQueue;
  readonly remoteLogs: RemoteLogManager | undefined;
  /** Says, once for each topic, that this broker leads a tiered partition with no object store. */
  warnIfStoreIsUnset(id: LogId): void;
  /** Undefined after a controlled shutdown, when this broker follows nobody. */
  followerResources(leader: BrokerId): FollowerResources | undefined;
}

/** One partition on this broker. It takes the role that the controller gives it, whenever its log allows. */
export class Replica {
  readonly id: LogId;
  readonly key: string;
  log: Log | undefined;
  leader: PartitionLeader | undefined;

  readonly #context: ReplicationContext;
  readonly #services: ReplicaResources;
  #follower: PartitionFollower | undefined;
  #partition: PartitionState;
  #config: TopicConfig;
  /**
   * - `waiting`: for a truncation, a retry or the controller. It has no role meanwhile.
   * - `offline` and `stopped` are for good.
   */
  #phase: "ready" | "waiting" | "offline" | "stopped" = "ready";
  /** The controller knows of the log's damage, so nobody counts on what a repair will truncate. */
  #isLossReported = false;
  /** It was among the last in sync and no clean leader was left, so it may have records that no other has. */
  #mayHaveOnlyCopy = false;
  /** It waits for its own disk: for a truncation, for its log's folder, or for an earlier role's append. */
  #awaitsDisk = false;
  /** It has asked to leave the ISR, and takes no role until the controller has answered. */
  #isLeavingIsr = false;
  #retry: Timer | undefined;
  #lastRetryReason = "";

  constructor(
    context: ReplicationContext,
    services: ReplicaResources,
    id: LogId,
    partition: PartitionState,
    config: TopicConfig,
  ) {
    this.#context = context;
    this.#services = services;
    this.id = id;
    this.key = replicaKey(id.topicId, id.partition);
    this.#partition = partition;
    this.#config = config;
  }

  get follower(): PartitionFollower | undefined {
    return this.#follower;
  }

  get isFaulty(): boolean {
    return this.log === undefined || this.log.damage !== undefined;
  }

  /** Its log's folder is being made, or waits its turn. */
  get isBeingCreated(): boolean {
    return this.log === undefined && (this.#awaitsDisk || this.#services.roleQueue.has(this));
  }

  get isOffline(): boolean {
    return this.#phase === "offline";
  }

  /** It is damaged, and no replica can give back what it lacks. */
  get needsSalvage(): boolean {
    const { log } = this;
    return log?.damage !== undefined && (this.#partition.leader === NOBODY || this.#isBestCopy(log));
  }

  get salvageOptions(): SalvageOptions {
    const { leader, leaderEpoch, replicas } = this.#partition;
    // Before an election, offsets with no records would make a log look more complete than it is.
    return { leaderEpoch, keepsEndOffset: leader === this.#context.brokerId || replicas.length === 1 };
  }

  /** The replica neither leads nor follows while this runs. Rejects with a StorageError. */
  async salvage(scan: DamageScan): Promise<SalvageReport> {
    if (this.#phase !== "ready" || this.log === undefined)
      throw new StorageError("offline", "The replica is changing its role. Try again.");
    const salvaging = this.#salvage(this.log, scan);
    this.#suspendDuring(salvaging);
    return salvaging;
  }

  assign(partition: PartitionState, config: TopicConfig): void {
    if (config !== this.#config) this.log?.configure(config);
    this.#partition = partition;
    this.#config = config;
    const { brokerId } = this.#context;
    if (partition.isr.includes(brokerId)) this.#mayHaveOnlyCopy = false;
    else if (partition.leader === NOBODY && partition.lastKnown.includes(brokerId))
      this.#mayHaveOnlyCopy = true;
    if ((this.leader ?? this.#follower)?.leaderEpoch === partition.leaderEpoch) {
      this.reconcile();
      return;
    }
    // The old role ends with its epoch. Only the new one may wait.
    this.#holdTombstones();
    this.#resign();
    this.#services.roleQueue.add(this);
  }

  /** Brings the role in line with the partition's state and the health of the log. */
  reconcile(): void {
    if (this.#awaitsDisk) this.#leaveIsrIfStalled();
    if (this.#phase !== "ready" || this.#isLeavingIsr) return;
    if (this.#awaitsMissingLog()) return;
    try {
      const log = this.log ?? this.#services.store.open(this.id, this.#config);
      if (log instanceof Promise) {
        // The next round asks the store again, which then gives the log at once and with the newest config.
        this.#suspendDuring(log);
        return;
      }
      this.log = log;
      this.#holdTombstones();
      if (this.log.damage === undefined || this.#isBestCopy(this.log)) this.#becomeLeaderOrFollower(this.log);
      else this.#repairDamage(this.log);
    } catch (error) {
      this.#onStorageError(error);
    }
  }

  goOffline(): void {
    if (this.#phase === "stopped" || this.#phase === "offline") return;
    this.stop();
    this.#phase = "offline";
    this.log = undefined;
    this.#services.faultReporter.report(this.id, "offline", () =>
      this.#warn("is offline, as its log folder has failed"),
    );
  }

  stop(): void {
    this.#phase = "stopped";
    this.#retry?.cancel();
    this.#resign();
  }

  /** A replica that missed a tombstone would keep the value for good, and one that missed an abort would commit it. */
  #holdTombstones(): void {
    this.log?.holdTombstones(this.#partition.isr.length < this.#partition.replicas.length);
  }

  /** An empty log would take the place of the folder that an operator may yet repair or put back. */
  #awaitsMissingLog(): boolean {
    const { leader, missing } = this.#partition;
    if (this.log !== undefined || leader !== NOBODY) return false;
    const isMissing = missing.some(({ brokerId }) => brokerId === this.#context.brokerId);
    return isMissing && this.#services.store.get(this.id.topicId, this.id.partition) === undefined;
  }

  #becomeLeaderOrFollower(log: Log): void {
    const context = this.#context;
    const { leader, leaderEpoch } = this.#partition;
    const isFull = this.#services.store.isFull(log.logDir);
    const isStalled = this.#services.store.isStalled(this.id);
    // A damaged log that leads is counted on again, so it must report again before it is truncated.
    this.#isLossReported = false;
    if ((this.leader ?? this.#follower)?.leaderEpoch !== leaderEpoch) this.#resign();
    if ((this.leader ?? this.#follower) === undefined && log.isAppending) {
      // A new role starts from the log's end, which is not known until the last role's write has ended.
      this.#suspendDuring(log.whenIdle());
      return;
    }
    if (leader === context.brokerId) {
      this.leader?.update(this.#partition, this.#config);
      this.leader ??= new PartitionLeader(
        context,
        this.#services.isrManager,
        log,
        this.#partition,
        this.#config,
      );
      this.leader.setDiskState({ isFull, isStalled });
      this.#services.remoteLogs?.lead(this.leader);
      if (this.#config.remoteStorageEnable) this.#services.warnIfStoreIsUnset(this.id);
      this.#services.followerSessions.maybeAttach(this.key);
      return;
    }
    const sources = leader === NOBODY ? undefined : this.#services.followerResources(leader);
    if (sources === undefined || this.leader !== undefined) this.#resign();
    if (sources === undefined) return;
    this.#follower ??= new PartitionFollower(context, sources, log, leaderEpoch, {
      onDivergence: (divergence) => this.#truncate(log, divergence),
      onMissedDeletions: (startOffset) => {
        this.#warn("is fetched again from its start, as compaction has dropped deletions that it lacks");
        this.#suspendDuring(log.truncateFully(startOffset));
      },
      onError: (reason) => this.#retryLater(reason),
    });
    this.#follower.update(this.#partition, this.#config);
    this.#follower.setFull(isFull || isStalled);
  }

  #resign(): void {
    const { leader } = this;
    this.leader = undefined;
    leader?.resign();
    this.#follower?.resign();
    this.#follower = undefined;
    if (leader !== undefined) this.#services.remoteLogs?.release(leader);
    // The next leader may have less, after an unclean election.
    this.log?.setTieredOffset(0);
  }

  /** A leader with one bad batch and nobody to take over serves the rest. */
  #isBestCopy(log: Log): boolean {
    const { leader, isr } = this.#partition;
    return log.damage?.kind === "corrupt" && leader === this.#context.brokerId && isr.length === 1;
  }

  #repairDamage(log: Log): void {
    this.#resign();
    const { leader } = this.#partition;
    if (!this.#isLossReported) {
      this.#phase = "waiting";
      this.#services.faultReporter.report(this.id, "lostData", () => {
        this.#isLossReported = true;
        this.#resume();
      });
    } else if (leader === this.#context.brokerId && this.#isLossAccepted(log)) {
      this.#isLossReported = false;
      this.#suspendDuring(log.scanForDamage(this.salvageOptions).then((scan) => this.#salvage(log, scan)));
    } else if (leader !== NOBODY) {
      const isLeader = leader === this.#context.brokerId;
      const next = isLeader ? "No replica has more" : `It fetches the rest from broker ${leader}`;
      const isStartGivenUp = isLeader && log.damage?.kind === "lost-start";
      const offset = isLeader ? log.damage?.offset : (log.lostStartOffset ?? log.damage?.offset);
      const outcome = isStartGivenUp
        ? `now starts at offset ${log.startOffset}`
        : `is truncated to offset ${offset}`;
      this.#warn(`${outcome}. ${next}`);
      this.#isLossReported = false;
      const missedUncleanElection = this.#partition.uncleanEpoch > log.lastEpoch;
      const keepAside = isLeader || this.#mayHaveOnlyCopy || missedUncleanElection;
      this.#suspendDuring(log.repair({ keepAside, refetchesLostStart: !isLeader }));
    }
  }

  /** An unclean election gave up the bad batches, which is no reason to give up the good ones after them. */
  #isLossAccepted(log: Log): boolean {
    return log.damage?.kind === "blocked" && this.#partition.uncleanEpoch > log.lastEpoch;
  }

  async #salvage(log: Log, scan: DamageScan): Promise<SalvageReport> {
    const report = await log.salvage(scan);
    const lost = report.lost
      .slice(0, MAX_NAMED_RANGES)
      .map(({ firstOffset, lastOffset }) => `${firstOffset} to ${lastOffset < 0 ? "its end" : lastOffset}`);
    this.#warn(`is repaired, and has lost ${lost.length === 0 ? "no record" : `offsets ${lost.join(", ")}`}`);
    return report;
  }

  #truncate(log: Log, divergence: DivergencePoint): void {
    const { leader, leaderEpoch, uncleanEpoch } = this.#partition;
    const isCompacted = this.#config.cleanupPolicy.includes("compact");
    const plan = planTruncation(log, divergence, { uncleanEpoch, isCompacted });
    const { offset } = plan;
    if (plan.action === "report") {
      this.#resign();
      this.#phase = "waiting";
      this.#services.faultReporter.report(
        this.id,
        { leaderEpoch, isReplaceable: plan.isLeaderReplaceable },
        () => {
          this.#retryLater(`broker ${leader} leads it without the committed records from offset ${offset}`);
          if (this.#partition.leaderEpoch !== leaderEpoch) this.reconcile();
        },
      );
      return;
    }
    if (plan.keepAside)
      this.#warn(`sets its records from offset ${offset} aside in .cut files, after an unclean election`);
    const isWhole = divergence.startAfresh || offset <= log.startOffset;
    if (divergence.tail) this.#suspendDuring(log.restartAtTail(divergence.tail, plan));
    else this.#suspendDuring(isWhole ? log.truncateFully(offset, plan) : log.truncateTo(offset, plan));
  }

  #suspendDuring(change: Promise<unknown>): void {
    this.#resign();
    this.#phase = "waiting";
    this.#awaitsDisk = true;
    this.#leaveIsrIfStalled();
    change.then(
      () => {
        this.#awaitsDisk = false;
        this.#resume();
      },
      (error: unknown) => {
        this.#awaitsDisk = false;
        if (this.log === undefined && this.#phase === "waiting") this.#phase = "ready";
        this.#onStorageError(error);
      },
    );
  }

  /** With no role it can neither hand over nor tell a leader, so it asks the controller, as one with no log does. */
  #leaveIsrIfStalled(): void {
    if (this.#phase !== "waiting" || this.#isLeavingIsr || !this.#isSpareIsrMember()) return;
    if (!this.#services.store.isStalled(this.id)) return;
    this.#isLeavingIsr = true;
    this.#services.faultReporter.report(this.id, "lostData", () => {
      this.#isLeavingIsr = false;
      this.reconcile();
    });
  }

  #resume(): void {
    if (this.#phase === "waiting") this.#phase = "ready";
    this.reconcile();
  }

  #onStorageError(error: unknown): void {
    if (!(error instanceof StorageError)) this.#context.host.fatal(error);
    else if (error.fault === "offline") this.goOffline();
    else if (this.#blocksIsr()) {
      this.#phase = "waiting";
      this.#services.faultReporter.report(this.id, "lostData", () => this.#retryLater(error.message));
    } else this.#retryLater(error.message);
  }

  /** A replica with no room to create its log can neither lead nor follow, so it asks to be removed from the ISR. */
  #blocksIsr(): boolean {
    return this.#phase === "ready" && this.log === undefined && this.#isSpareIsrMember();
  }

  #isSpareIsrMember(): boolean {
    const { isr, minIsr } = this.#partition;
    return isr.includes(this.#context.brokerId) && isr.length > minIsr;
  }

  /** A new role does not wait for the retry. */
  #retryLater(reason: string): void {
    if (this.#phase === "stopped" || this.#phase === "offline") return;
    if (reason !== this.#lastRetryReason) this.#warn(`cannot make progress, and will try again: ${reason}`);
    this.#lastRetryReason = reason;
    this.#resign();
    this.#phase = "ready";
    this.#retry?.cancel();
    this.#retry = this.#context.host.clock.after(RETRY_MS, () => this.reconcile());
  }

  #warn(what: string): void {
    this.#context.host.logger.warn(`The replica of ${this.id.topic}-${this.id.partition} ${what}.`);
  }
}
