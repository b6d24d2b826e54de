import { NOBODY } from "@millrace/metadata";
import { every, type Timer } from "@millrace/runtime";
import { emptySlice, type Log, type ReadRequest, type Slice, StorageError } from "@millrace/storage";
import { TieringChecks } from "./tiering-checks.ts";
import { EXPIRING } from "./workloads/expiring-writer.ts";
import { entriesOf, liveOffsets } from "./workloads/final-logs.ts";
import { COMPACTED } from "./workloads/key-writer.ts";
import type { BrokerMachine, Cluster } from "./world/cluster.ts";

const INTERVAL_MS = 150;
const INSPECTIONS_PER_BUCKET_CHECK = 3;

interface Committed {
  /** The highest high watermark seen, and the leader epoch of the record just below it. */
  readonly offset: number;
  readonly epoch: number;
  /** The newest leader epoch at the time. Every later leader must hold these records. */
  readonly knownIn: number;
}

/** Looks inside the brokers while the run goes on, for broken promises that no client happened to see. */
export class InvariantChecker {
  readonly #cluster: Cluster;
  readonly #timer: Timer;
  readonly #leaders = new Map<string, number>();
  readonly #committed = new Map<string, Committed>();
  readonly #states = new Map<string, number>();
  readonly #tiering: TieringChecks | undefined;
  #inspections = 0;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.#tiering = cluster.bucket && new TieringChecks(cluster.bucket);
    this.#timer = every(
      cluster.world.clock,
      () => INTERVAL_MS,
      () => this.#inspect(),
    );
  }

  stop(): void {
    this.#timer.cancel();
  }

  /** Once all is quiet, the replicas of each partition hold the same records, and no flipped bit is left. */
  async compareReplicas(): Promise<void> {
    const cluster = this.#cluster;
    const { world } = cluster;
    await world.until(() => this.#unnoticedFlip() ?? cluster.unsettled(), 60_000);
    for (const { topic, state } of cluster.partitions()) {
      const logs = (): (Log | undefined)[] =>
        state.replicas.map((id) => cluster.log(id, topic.name, state.index));
      const marks = (): Set<unknown> =>
        new Set(logs().flatMap((log) => [log?.highWatermark, log?.endOffset]));
      const name = `${topic.name}-${state.index}`;
      await world.until(
        () => (marks().size === 1 ? undefined : `replicas of ${name} stand at ${[...marks()]}`),
        30_000,
      );
      const below = logs()[0]?.endOffset ?? 0;
      // Each replica compacts and applies retention by itself, so only what those must keep is compared.
      const start = Math.max(...logs().map((log) => log?.startOffset ?? 0));
      world.check(
        start === 0 || topic.name === EXPIRING.topic,
        () => `a replica of ${name} starts at ${start}`,
      );
      const from = Math.max(...logs().map((log) => log?.localStartOffset ?? 0));
      const contentOf = async (log: Log): Promise<string> =>
        isCompacted(topic.name)
          ? committedStateOf(log, below)
          : (await bytesOf(log, below, from)).toString("hex");
      const contents = await Promise.all(logs().map((log) => log && contentOf(log)));
      // Local retention goes on meanwhile. The store's records are compared with what clients were told.
      if (cluster.bucket && logs().some((log) => (log?.localStartOffset ?? 0) > from)) continue;
      world.check(
        contents.every((content) => content !== undefined && content === contents[0]),
        () => `the replicas of ${name} differ${isCompacted(topic.name) ? `: ${contents.join(" / ")}` : ""}`,
      );
    }
  }

  #unnoticedFlip(): string | undefined {
    const served = this.#cluster.flippedBits.unmended().find(({ broker, dir, lastOffset }) => {
      const [, topic = "", index] = /([^/]+)-(\d+)$/.exec(dir) ?? [];
      return lastOffset >= (this.#cluster.log(broker.id, topic, Number(index))?.localStartOffset ?? Infinity);
    });
    return served && `broker ${served.broker.id} still has a flipped bit in ${served.dir}`;
  }

  #inspectBucket(tiering: TieringChecks): void {
    const cluster = this.#cluster;
    for (const { topic, state } of cluster.partitions()) {
      if (isCompacted(topic.name)) continue;
      const logs = cluster.brokers.flatMap(({ id }) => cluster.log(id, topic.name, state.index) ?? []);
      const id = { topicId: topic.id, partition: state.index };
      const problem = tiering.problemWith(id, logs, topic.name !== EXPIRING.topic);
      cluster.world.check(problem === undefined, () => `${topic.name}-${state.index}: ${problem}`);
    }
  }

  #inspect(): void {
    if (this.#tiering !== undefined && this.#inspections++ % INSPECTIONS_PER_BUCKET_CHECK === 0)
      this.#inspectBucket(this.#tiering);
    for (const { topic, state } of this.#cluster.partitions()) {
      const name = `${topic.name}-${state.index}`;
      if (state.partitionEpoch > (this.#states.get(name) ?? -1)) {
        this.#states.set(name, state.partitionEpoch);
        const { leader, leaderEpoch, replicas, isr, eligible, lastKnown } = state;
        const sets = `replicas ${replicas}, isr ${isr}, eligible ${eligible}, last known ${lastKnown}`;
        this.#cluster.world.note(`  ${name}: leader ${leader} in epoch ${leaderEpoch}, ${sets}`);
      }
      for (const broker of this.#cluster.brokers) this.#inspectReplica(broker, topic.name, state.index, name);
    }
  }

  #inspectReplica({ id, service }: BrokerMachine, topic: string, index: number, name: string): void {
    const { world } = this.#cluster;
    const state = service?.image.partition(topic, index);
    const log = service?.replicas.log(topic, index);
    if (service === undefined || state === undefined || log === undefined) return;
    const leader = service.replicas.leader(topic, index);
    if (state.leader !== NOBODY) this.#noteLeader(name, state.leaderEpoch, state.leader);
    const known = this.#committed.get(name);
    const { highWatermark } = log;
    if (known !== undefined) {
      const mustHold = typeof leader !== "number" && leader.leaderEpoch > known.knownIn;
      // Retention and compaction can take away the batches that show where an epoch began.
      const showsEpoch = !isCompacted(topic) && known.epoch !== -1 && known.offset > log.localStartOffset;
      const agrees =
        log.endOffset >= known.offset && (!showsEpoch || log.epochOfOffset(known.offset - 1) === known.epoch);
      world.check(
        agrees || !(mustHold || highWatermark >= known.offset),
        () =>
          `broker ${id} lacks committed offset ${known.offset - 1} of ${name}, written in epoch ${known.epoch}`,
      );
    }
    if (typeof leader === "number") return;
    this.#noteLeader(name, leader.leaderEpoch, id);
    if (highWatermark > (known?.offset ?? 0)) {
      const epoch = log.epochOfOffset(highWatermark - 1);
      this.#committed.set(name, { offset: highWatermark, epoch, knownIn: leader.leaderEpoch });
    }
  }

  #noteLeader(name: string, leaderEpoch: number, leader: number): void {
    const key = `${name} ${leaderEpoch}`;
    const other = this.#leaders.get(key) ?? leader;
    this.#leaders.set(key, leader);
    this.#cluster.world.check(
      other === leader,
      () => `epoch ${leaderEpoch} of ${name} has leaders ${other} and ${leader}`,
    );
  }
}

function isCompacted(topic: string): boolean {
  return topic === COMPACTED.topic || topic.startsWith("__");
}

/** What a read_committed consumer of this replica would end up with. */
async function committedStateOf(log: Log, below: number): Promise<string> {
  const stable = Math.min(log.lastStableOffset, below);
  const [records, abortedTransactions] = await Promise.all([
    bytesOf(log, stable),
    log.abortedTransactions(0, stable),
  ]);
  return `${liveOffsets(entriesOf({ records, abortedTransactions }, 0).entries)}, stable to ${stable}`;
}

/** It is empty if local retention takes the records while the disk is waited for. */
async function readLocal(log: Log, request: ReadRequest): Promise<Slice> {
  try {
    return await log.read(request);
  } catch (error) {
    if (error instanceof StorageError && error.fault === "remote") return emptySlice(request.offset);
    throw error;
  }
}

export async function bytesOf(log: Log, below: number, from = log.localStartOffset): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let offset = from; offset < below && offset >= log.localStartOffset; ) {
    const slice = await readLocal(log, { offset, below, maxBytes: 1024 * 1024, atLeastOne: true });
    const bytes = Buffer.alloc(slice.length);
    await slice.readInto(bytes);
    slice.release();
    if (slice.length === 0) break;
    parts.push(bytes);
    offset = slice.nextOffset;
  }
  return Buffer.concat(parts);
}
