import { AlterPartitionReassignments, AlterReplicaLogDirs, ElectLeaders } from "@millrace/protocol";
import type { BucketFaults, MemoryBucket } from "@millrace/remote/testing";
import type { TestRandom } from "../harness/test-random.ts";
import { electWhereNoLogWasFound, rememberConfigs, repairLoneLeaders } from "./after-recovery.ts";
import { flipBit, loseOldestSegment } from "./segment-faults.ts";
import { Client, type TopicPartition } from "./world/client.ts";
import type { BrokerMachine, Cluster } from "./world/cluster.ts";
import { LOG_DIR, type Machine } from "./world/machine.ts";
import { type StoreBackup, StoreOperator } from "./world/store-operator.ts";

/** How many brokers may lose data at once without taking the last copy of a committed record. */
export interface LossAllowance {
  readonly brokers: number;
  /** Every acknowledged write is synced, so a power cut loses nothing that counts. */
  readonly isSynced: boolean;
}

const CLOCK_SKEWS_MS = [0, 100, 3000, 45_000, 86_400_000];
/** By then, whatever a sound replica can mend has been mended. */
const REPAIR_AFTER_MS = 45_000;

/** Strikes, and returns the way to undo it if it does not pass by itself. */
type Fault = () => (() => void) | undefined;

/** Strikes a cluster with a choice of faults that differs from seed to seed, overlapping one another. */
export class Nemesis {
  strikes = 0;
  readonly #cluster: Cluster;
  readonly #random: TestRandom;
  readonly #admin: Client;
  readonly #topicPartitions: readonly TopicPartition[];
  readonly #allowance: LossAllowance;
  /** Brokers that lost data and may not have it all back yet. */
  readonly #bereft = new Set<number>();
  /** By broker, the way to put an old copy of its disk back. */
  readonly #diskCopies = new Map<number, () => void>();
  readonly #slowLinks = new Map<string, number>();
  readonly #outstanding = new Set<Promise<void>>();
  readonly #operator: StoreOperator;
  readonly #restoreConfigs: () => Promise<void>;
  #storeBackup: StoreBackup;
  #isStoreAmiss = false;
  #isStoreAttended = false;
  #healedMs = Number.POSITIVE_INFINITY;
  #rerun: Promise<void> | undefined;
  /** Nothing new strikes until this is over. */
  #lull: Promise<void> | undefined;

  constructor(cluster: Cluster, topicPartitions: readonly TopicPartition[], allowance: LossAllowance) {
    this.#cluster = cluster;
    this.#random = cluster.world.random.split();
    this.#admin = new Client(cluster, "admin");
    this.#topicPartitions = topicPartitions;
    this.#allowance = allowance;
    this.#operator = new StoreOperator(cluster);
    this.#restoreConfigs = rememberConfigs(cluster, this.#admin);
    this.#storeBackup = cluster.world.store.snapshot();
    for (const machine of cluster.machines) if (this.#random.chance(0.5)) this.#stepClock(machine);
    const jitter = cluster.world.random.split();
    const usualMs = jitter.scale(0.2, 15);
    cluster.world.network.delayMs = (from, to) =>
      jitter.fraction() * usualMs +
      (this.#slowLinks.size === 0 ? 0 : (this.#slowLinks.get(`${from}>${to}`) ?? 0));
  }

  /** Resolves once the time is up and every fault has been undone. */
  async run(forMs: number, pauseMs: number): Promise<void> {
    const { world } = this.#cluster;
    const random = this.#random;
    const all = this.#faults();
    const faults = random.shuffled(all).slice(0, random.between(3, all.length));
    for (const endMs = world.clock.monotonicMs() + forMs; world.clock.monotonicMs() < endMs; this.strikes++) {
      if (this.#bereft.size > 0 && this.#isWholeAgain()) this.#bereft.clear();
      const undo = random.pick(faults)();
      if (undo !== undefined) this.#track(world.sleep(random.scale(30, 9000)).then(undo));
      await this.#lull;
      // Faults come in bursts, since the ones that matter strike while another is being mended.
      await world.sleep(random.chance(0.4) ? random.scale(1, 200) : random.fraction() * 2 * pauseMs);
    }
    while (this.#outstanding.size > 0) await Promise.all(this.#outstanding);
    this.#healedMs = world.clock.monotonicMs();
  }

  #faults(): Fault[] {
    const cluster = this.#cluster;
    const random = this.#random;
    const { bucket } = cluster;
    const anyMachine = (): Machine => random.pick(random.chance(0.6) ? cluster.brokers : cluster.machines);
    return [
      () => this.#kill(anyMachine()),
      () => this.#kill(this.#someLeader()),
      () => this.#stop(anyMachine()),
      () => this.#pause(anyMachine()),
      () => this.#pause(this.#someLeader()),
      () => this.#cutPower(this.#someLeader()),
      () => this.#cutPower(random.pick(cluster.brokers)),
      () => this.#wipe(random.pick(cluster.brokers)),
      () => this.#restoreOldDisk(random.pick(cluster.brokers)),
      () => this.#restoreOldDisk(this.#someLeader()),
      () => this.#harmSegment(random.pick(cluster.brokers), flipBit),
      () => this.#harmSegment(this.#someLeader(), flipBit),
      () => this.#harmSegment(random.pick(cluster.brokers), loseOldestSegment),
      () => this.#killAllBrokers(),
      () => this.#cut([[anyMachine().name, anyMachine().name]]),
      () => this.#isolate(this.#someLeader(), cluster.brokers),
      () => this.#isolate(anyMachine(), cluster.machines),
      () => this.#slow(anyMachine().name, random.pick([anyMachine().name, "store"])),
      () => this.#slow(random.pick(cluster.controllers).name, this.#someLeader().name),
      () =>
        this.#inflict("a reset", anyMachine(), ({ name }) =>
          cluster.world.network.reset(name, anyMachine().name),
        ),
      () => this.#inflict("session expiry", anyMachine(), ({ store }) => store?.expire()),
      () =>
        this.#inflict("a lost store reply", random.pick(cluster.controllers), ({ store }) =>
          store?.loseNextReply(),
        ),
      () =>
        this.#inflict("a lost store write", random.pick(cluster.controllers), ({ store }) =>
          store?.loseNextRequest(),
        ),
      () => this.#cutFromStore(random.chance(0.3) ? cluster.machines : [anyMachine()]),
      () => this.#replaceStore(undefined),
      () => this.#replaceStore(this.#storeBackup),
      () => this.#fillDisk(random.pick(cluster.brokers)),
      () => this.#hangDisk(this.#someLeader()),
      () => this.#hangDisk(random.pick(cluster.brokers)),
      () => this.#slowDisk(random.pick(cluster.brokers)),
      () => this.#stepClock(random.pick(cluster.machines)),
      () => this.#reassign(),
      () => this.#moveLogs(this.#someLeader()),
      () => this.#moveLogs(random.pick(cluster.brokers)),
      () => this.#electPreferred(),
      ...(bucket === undefined ? [] : this.#bucketFaults(bucket)),
    ];
  }

  /** The last two replace a leader that can still reach the bucket, in the middle of its uploads and deletions. */
  #bucketFaults(bucket: MemoryBucket): Fault[] {
    const random = this.#random;
    const usual = { maxDelayMs: random.pick([5, 50, 200]) };
    bucket.faults = usual;
    const trouble = (faults: BucketFaults): ReturnType<Fault> => {
      this.#note(`the bucket has ${JSON.stringify(faults)}`);
      bucket.faults = { ...usual, ...faults };
      return () => {
        bucket.faults = usual;
      };
    };
    const depose = (): ReturnType<Fault> => {
      const leader = this.#someLeader();
      const undos = [this.#isolate(leader, this.#cluster.machines), this.#cutFromStore([leader])];
      return () => {
        for (const undo of undos) undo?.();
      };
    };
    return [
      () => trouble({ isDown: true }),
      () => trouble({ maxDelayMs: random.between(300, 3000) }),
      () => trouble({ failureRate: 0.3, lostReplyRate: 0.3, lateWriteRate: 0.2 }),
      depose,
      depose,
    ];
  }

  #someLeader(): BrokerMachine {
    const { topic, partition } = this.#random.pick(this.#topicPartitions);
    const leader = this.#cluster.image?.partition(topic, partition)?.leader;
    return this.#cluster.brokers.find(({ id }) => id === leader) ?? this.#random.pick(this.#cluster.brokers);
  }

  #kill(machine: Machine): ReturnType<Fault> {
    this.#inflict("SIGKILL", machine, () => machine.kill());
    return () => machine.start();
  }

  #killAllBrokers(): ReturnType<Fault> {
    for (const broker of this.#cluster.brokers) {
      const undo = this.#random.chance(0.5) ? this.#cutPower(broker) : this.#kill(broker);
      this.#track(this.#cluster.world.sleep(this.#random.scale(30, 4000)).then(undo));
    }
    return undefined;
  }

  #stop(machine: Machine): ReturnType<Fault> {
    const { world } = this.#cluster;
    const restart = async (): Promise<void> => {
      await machine.stop();
      await world.sleep(this.#random.scale(30, 3000));
      machine.start();
    };
    return this.#inflict("SIGTERM", machine, () => this.#track(restart()));
  }

  #pause(machine: Machine): ReturnType<Fault> {
    if (machine.isPaused) return undefined;
    const isOnlyBusy = this.#random.chance(0.3);
    this.#note(`${isOnlyBusy ? "a blocked event loop:" : "SIGSTOP"} ${machine.name}`);
    return isOnlyBusy ? machine.blockEventLoop() : machine.pause();
  }

  #isWholeAgain(): boolean {
    return this.#cluster.unsettled() === undefined && this.#cluster.flippedBits.unmended().length === 0;
  }

  #mayLose({ id }: BrokerMachine): boolean {
    if (!this.#bereft.has(id) && this.#bereft.size >= this.#allowance.brokers) return false;
    this.#bereft.add(id);
    return true;
  }

  #cutPower(broker: BrokerMachine): ReturnType<Fault> {
    const undo = this.#kill(broker);
    if (this.#allowance.isSynced || this.#mayLose(broker))
      this.#inflict("a power cut", broker, () => broker.disk.crash(this.#random));
    return undo;
  }

  #wipe(broker: BrokerMachine): ReturnType<Fault> {
    const undo = this.#kill(broker);
    if (this.#mayLose(broker)) this.#inflict("an empty disk", broker, () => broker.disk.wipe());
    return undo;
  }

  /** The first time it copies the disk, with the broker stopped or running. Later it puts that copy back. */
  #restoreOldDisk(broker: BrokerMachine): ReturnType<Fault> {
    const restore = this.#diskCopies.get(broker.id);
    const isStoppedCleanly = this.#random.chance(0.6);
    const strike = async (): Promise<void> => {
      if (isStoppedCleanly) await broker.stop();
      if (restore === undefined)
        this.#inflict("a copy of the disk", broker, ({ id, disk }) =>
          this.#diskCopies.set(id, disk.backUp()),
        );
      else if (this.#mayLose(broker)) {
        broker.kill();
        this.#inflict("an old copy of the disk", broker, restore);
      }
      await this.#cluster.world.sleep(this.#random.scale(30, 3000));
      broker.start();
    };
    this.#track(strike());
    return undefined;
  }

  #harmSegment(broker: BrokerMachine, harm: typeof flipBit): ReturnType<Fault> {
    const what = this.#mayLose(broker) ? harm(this.#cluster, broker, this.#random) : undefined;
    if (what === undefined) return undefined;
    this.#note(`${what}: ${broker.name}`);
    return () => broker.start();
  }

  #fillDisk(broker: BrokerMachine): ReturnType<Fault> {
    if (broker.service === undefined) return undefined;
    this.#inflict("a full disk", broker, ({ disk }) =>
      disk.setCapacity(disk.usedBytes + this.#random.between(0, 300)),
    );
    return () => broker.disk.setCapacity(Number.POSITIVE_INFINITY);
  }

  /** Without writer threads only syncs and cold reads hang, and a hung write is what SIGSTOP stands for. */
  #hangDisk(broker: BrokerMachine): ReturnType<Fault> {
    this.#note(`a hung disk: ${broker.name}`);
    return broker.disk.hangFolder(this.#random.pick(broker.service?.replicas.store.paths ?? [LOG_DIR]));
  }

  #slowDisk({ name, disk }: BrokerMachine): ReturnType<Fault> {
    disk.slowdownMs = this.#random.scale(20, 1000);
    this.#note(`the disk of ${name} is slower by ${disk.slowdownMs.toFixed()} ms`);
    return () => {
      disk.slowdownMs = 0;
    };
  }

  /** The clock stays wrong, as nothing may depend on its being put right. */
  #stepClock(machine: Machine): ReturnType<Fault> {
    machine.clockSkewMs = this.#random.pick(CLOCK_SKEWS_MS) * this.#random.pick([1, -1]);
    this.#note(`the clock of ${machine.name} is off by ${machine.clockSkewMs} ms`);
    return undefined;
  }

  #isolate({ name }: Machine, from: readonly Machine[]): ReturnType<Fault> {
    const ways = this.#random.pick([["out"], ["in"], ["out", "in"]]);
    return this.#cut(
      from.flatMap((other) =>
        ways.map((way): [string, string] => (way === "out" ? [name, other.name] : [other.name, name])),
      ),
    );
  }

  #cut(links: readonly [string, string][]): ReturnType<Fault> {
    const { network } = this.#cluster.world;
    const real = links.filter(([from, to]) => from !== to);
    this.#note(`cut ${real.map((link) => link.join(">")).join(" ")}`);
    for (const [from, to] of real) network.cut(from, to);
    return () => {
      this.#note(`heal ${real.map((link) => link.join(">")).join(" ")}`);
      for (const [from, to] of real) network.heal(from, to);
    };
  }

  #slow(from: string, to: string): ReturnType<Fault> {
    const link = `${from}>${to}`;
    this.#slowLinks.set(link, this.#random.scale(20, to === "store" ? 500 : 2000));
    this.#note(`delay ${link} by ${this.#slowLinks.get(link)?.toFixed()} ms`);
    return () => void this.#slowLinks.delete(link);
  }

  #cutFromStore(machines: readonly Machine[]): ReturnType<Fault> {
    this.#note(`cut the store off from ${machines.map(({ name }) => name)}`);
    const heals = machines.map((machine) => machine.cutFromStore());
    return () => {
      for (const heal of heals) heal();
    };
  }

  /**
   * Either the services meet the wrong store and must notice, or they are kept from it until the recovery has
   * begun. The first needs a running service that saw more than the store, so it strikes a settled cluster only.
   */
  #replaceStore(backup: StoreBackup | undefined): ReturnType<Fault> {
    const { world, machines } = this.#cluster;
    const random = this.#random;
    if (this.#isStoreAmiss || this.#rerun !== undefined) return undefined;
    if (backup !== undefined && random.chance(0.3)) this.#storeBackup = world.store.snapshot();
    this.#isStoreAmiss = true;
    const isNoticed = this.#outstanding.size === 0 && this.#cluster.unsettled() === undefined;
    const heal = isNoticed ? undefined : this.#cutFromStore(machines);
    this.#operator.replaceStore(backup);
    const recover = async (): Promise<void> => {
      await world.sleep(random.scale(30, 3000));
      await this.#recover();
      heal?.();
      this.#isStoreAmiss = false;
      if (!this.#isStoreAttended) world.spawn(this.#attendToStore());
      this.#isStoreAttended = true;
    };
    const recovering = recover();
    this.#track(recovering);
    if (isNoticed) this.#lull = recovering;
    return undefined;
  }

  async #recover(): Promise<void> {
    const { brokers } = this.#cluster;
    await this.#operator.recoverFromEach(
      this.#random.shuffled(brokers),
      this.#random.between(1, brokers.length),
    );
  }

  /** Does what the services ask for after a recovery. */
  async #attendToStore(): Promise<void> {
    const cluster = this.#cluster;
    for (;;) {
      await cluster.world.sleep(1000);
      if (this.#isStoreAmiss) continue;
      // A service that was cut off during the recovery may have seen more than any folder.
      this.#rerun = this.#operator
        .isStoreBehind()
        .then((isBehind) => (isBehind ? this.#recover() : undefined));
      await this.#rerun;
      this.#rerun = undefined;
      await this.#restoreConfigs();
      await electWhereNoLogWasFound(cluster, this.#admin);
      if (cluster.world.clock.monotonicMs() > this.#healedMs + REPAIR_AFTER_MS)
        await repairLoneLeaders(cluster);
    }
  }

  /** The number of replicas stays, since the allowance for lost data rests on it. */
  #reassign(): ReturnType<Fault> {
    const { topic, partition } = this.#random.pick(this.#topicPartitions);
    const state = this.#cluster.image?.partition(topic, partition);
    if (state === undefined) return undefined;
    const ids = this.#random.shuffled(this.#cluster.brokers.map(({ id }) => id));
    const isCancel = state.adding.length > 0 && this.#random.chance(0.5);
    const replicas = isCancel ? null : ids.slice(0, state.replicas.length - state.adding.length);
    this.#note(`reassign ${topic}-${partition} to ${replicas}`);
    const topics = [{ name: topic, partitions: [{ partitionIndex: partition, replicas }] }];
    this.#track(this.#admin.send(AlterPartitionReassignments, 0, { timeoutMs: 2000, topics }));
    return undefined;
  }

  /** Sends all of a broker's replicas to one of its folders. Often the broker then dies before they have arrived. */
  #moveLogs(broker: BrokerMachine): ReturnType<Fault> {
    const { world } = this.#cluster;
    const random = this.#random;
    const paths = broker.service?.replicas.store.paths ?? [];
    if (paths.length < 2) return undefined;
    const path = random.pick(paths);
    const topics = this.#cluster
      .partitions()
      .map(({ topic, state }) => ({ name: topic.name, partitions: [state.index] }));
    this.#note(`move the replicas of ${broker.name} to ${path}`);
    const strike = async (): Promise<void> => {
      await this.#admin.send(AlterReplicaLogDirs, 2, { dirs: [{ path, topics }] }, broker.id);
      if (random.chance(0.5)) return;
      await world.sleep(random.between(100, 2500));
      const undo = random.chance(0.5) ? this.#cutPower(broker) : this.#kill(broker);
      await world.sleep(random.scale(30, 3000)).then(undo);
    };
    this.#track(strike());
    return undefined;
  }

  #electPreferred(): ReturnType<Fault> {
    this.#note("elect preferred leaders");
    this.#track(
      this.#admin.send(ElectLeaders, 2, { electionType: 0, topicPartitions: null, timeoutMs: 2000 }),
    );
    return undefined;
  }

  #inflict<Victim extends Machine>(
    what: string,
    victim: Victim,
    strike: (victim: Victim) => void,
  ): undefined {
    this.#note(`${what}: ${victim.name}`);
    strike(victim);
  }

  #note(what: string): void {
    this.#cluster.world.note(`** ${what}`);
  }

  #track(task: Promise<unknown>): void {
    const tracked: Promise<void> = task.then(
      () => void this.#outstanding.delete(tracked),
      this.#cluster.world.fail,
    );
    this.#outstanding.add(tracked);
  }
}
