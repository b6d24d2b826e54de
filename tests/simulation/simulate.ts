import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import type { TestRandom } from "../harness/test-random.ts";
import { InvariantChecker } from "./invariant-checker.ts";
import { Nemesis } from "./nemesis.ts";
import { ChangingGroup } from "./workloads/changing-group.ts";
import { Committer } from "./workloads/committer.ts";
import { ConditionalWriter } from "./workloads/conditional-writer.ts";
import { Consumer } from "./workloads/consumer.ts";
import { EXPIRING, ExpiringWriter, expiringConfigs } from "./workloads/expiring-writer.ts";
import { FinalLogs, READ_COMMITTED, READ_UNCOMMITTED } from "./workloads/final-logs.ts";
import { GroupMember } from "./workloads/group-member.ts";
import { COMPACTED, compactedConfigs, KeyWriter } from "./workloads/key-writer.ts";
import { Producer, produceCarelessly } from "./workloads/producer.ts";
import { JOBS, Queue } from "./workloads/queue.ts";
import { Transactor } from "./workloads/transactor.ts";
import { TransactorV2 } from "./workloads/transactor-v2.ts";
import type { Workload } from "./workloads/workload.ts";
import { Client, type TopicPartition } from "./world/client.ts";
import { Cluster, rackOf, type Shape } from "./world/cluster.ts";
import { LOG_DIR, LOG_DIRS } from "./world/machine.ts";
import { Violation, World } from "./world/world.ts";

const TOPIC = "t";
const FIRST_COPY_MS = 1500;
const FAULTS_FOR_MS = 12_000;
/** After the last fault is undone: clients finish, the cluster converges and every check is made. */
const HEALING_LIMIT_MS = 180_000;
/** Each seed that this divides has a share group. */
const QUEUE_EVERY = 4;
/** Each seed that this divides has an object store, and tiers its topics. */
const TIERING_EVERY = 5;

export interface Outcome {
  readonly digest: number;
  readonly events: number;
  readonly faults: number;
  readonly records: number;
}

interface Plan extends Shape {
  readonly replicationFactor: number;
  readonly minIsr: number;
  readonly isSynced: boolean;
}

function tieringConfigs(random: TestRandom): Record<string, string> {
  return {
    "remote.storage.enable": "true",
    "local.retention.bytes": random.pick(["0", "400"]),
    "segment.ms": random.pick(["300", "1500"]),
  };
}

function choosePlan(random: TestRandom, hasBucket: boolean): Plan {
  const brokers = random.pick([1, 2, 3, 3, 3, 3, 3, 4, 4, 5]);
  const replicationFactor = Math.min(brokers, random.pick([2, 3, 3, 3, 4]));
  const minIsr = Math.min(replicationFactor, random.pick([1, 2, 2, 2, 2]));
  const isSynced = random.chance(0.25);
  const settings = {
    "replica.lag.time.max.ms": random.pick([300, 1000, 3000, 30_000]),
    "replica.fetch.max.bytes": random.pick([100, 1000, 1024 * 1024]),
    "zookeeper.session.timeout.ms": random.pick([2000, 6000]),
    "replica.high.watermark.checkpoint.interval.ms": random.pick([1000, 60_000]),
    "log.flush.interval.messages": isSynced ? 1 : undefined,
    "log.cleaner.backoff.ms": random.pick([500, 2000]),
    "log.retention.check.interval.ms": random.pick([500, 2000]),
    "log.scrub.interval.ms": random.pick([1000, 5000]),
    "log.writer.threads.enable": random.chance(0.5),
    "log.dir.stall.timeout.ms": random.pick([300, 2000]),
    "replica.selector.class": random.chance(0.6) ? RACK_AWARE_REPLICA_SELECTOR : undefined,
    "log.dirs": random.chance(0.5) ? LOG_DIRS.join() : LOG_DIR,
    "replica.alter.log.dirs.io.max.bytes.per.second": random.chance(0.5) ? 5000 : undefined,
    // Short enough, in half of the runs, for the internal topics to be compacted.
    "log.roll.ms": random.pick([1500, 604_800_000]),
    "remote.log.manager.task.interval.ms": hasBucket ? random.pick([300, 1000]) : undefined,
  };
  const counts = { brokers, controllers: random.between(1, 2), coordinators: random.between(1, 2) };
  return { ...counts, settings, replicationFactor, minIsr, isSynced, hasBucket };
}

/** `topicPartitions` keep every record, and `cleaned` are those of the compacted and the expiring topic that the run has. */
function chooseWorkloads(
  cluster: Cluster,
  topicPartitions: readonly TopicPartition[],
  cleaned: readonly TopicPartition[],
): Workload[] {
  const { random } = cluster.world;
  let clients = 0;
  const client = (kind: string, rack = ""): Client => new Client(cluster, `${kind}-${++clients}`, rack);
  const someRack = (): string => (random.chance(0.8) ? rackOf(random.pick(cluster.brokers).id) : "");
  const pauseMs = random.pick([300, 1000, 1500, 2500]);
  const workloads: Workload[] = topicPartitions.flatMap((topicPartition) => [
    new Producer(client("producer"), topicPartition, pauseMs),
    new Consumer(
      client("consumer", someRack()),
      topicPartition,
      random.pick([READ_UNCOMMITTED, READ_COMMITTED]),
    ),
  ]);
  if (random.chance(0.5))
    workloads.push(new Producer(client("producer"), random.pick(topicPartitions), pauseMs));
  if (random.chance(0.5)) workloads.push(new Committer(client("committer"), random.pick(topicPartitions)));
  const transacted = [
    ...topicPartitions,
    ...cleaned.filter((topicPartition) => topicPartition === COMPACTED),
  ];
  if (random.chance(0.5)) workloads.push(new Transactor(client("transactor"), transacted));
  if (random.chance(0.5)) workloads.push(new TransactorV2(cluster, client("transactor"), transacted));
  if (cleaned.includes(COMPACTED)) workloads.push(new KeyWriter(client("key-writer")));
  if (cleaned.includes(EXPIRING)) workloads.push(new ExpiringWriter(client("expiring-writer")));
  if (random.chance(0.3)) {
    const assignments = new Map<number, string>();
    workloads.push(
      ...[1, 2].map(() => new GroupMember(client("member"), random.pick(topicPartitions), assignments)),
    );
  }
  if (random.chance(0.4)) {
    const contested = random.pick(topicPartitions);
    workloads.push(...[1, 2].map(() => new ConditionalWriter(client("conditional"), contested)));
  }
  if (random.chance(0.3)) {
    const members = Array.from({ length: random.between(2, 3) }, () => client("changing"));
    workloads.push(new ChangingGroup(cluster, members, [...topicPartitions, ...cleaned]));
  }
  return workloads;
}

async function play(
  world: World,
  hasQueue: boolean,
  hasBucket: boolean,
): Promise<Pick<Outcome, "faults" | "records">> {
  const { random } = world;
  const plan = choosePlan(random, hasBucket);
  world.note(JSON.stringify(plan));
  const cluster = new Cluster(world, plan);
  await cluster.start();
  // A recovery brings back only the group configs that its copy has.
  const queue = hasQueue ? new Queue(cluster) : undefined;
  await queue?.create(plan.replicationFactor, plan.minIsr);
  // A recovery waits only for the brokers that its copy names, so no disk may hang before its copy names them all.
  await world.sleep(FIRST_COPY_MS);

  const admin = new Client(cluster, "admin");
  const topicPartitions = Array.from({ length: random.between(1, 3) }, (_, partition) => ({
    topic: TOPIC,
    partition,
  }));
  const ids = cluster.brokers.map(({ id }) => id);
  const replicas = topicPartitions.map(() => random.shuffled(ids).slice(0, plan.replicationFactor));
  await admin.createTopic(TOPIC, replicas, {
    "min.insync.replicas": String(plan.minIsr),
    "segment.ms": random.pick(["2000", "604800000"]),
    ...(hasBucket && tieringConfigs(random)),
  });
  const cleaned = [COMPACTED, EXPIRING].filter((each) =>
    hasBucket ? each === EXPIRING : random.chance(0.5),
  );
  for (const topicPartition of cleaned) {
    await admin.createTopic(topicPartition.topic, [random.shuffled(ids).slice(0, plan.replicationFactor)], {
      "min.insync.replicas": String(plan.minIsr),
      ...(topicPartition === COMPACTED ? compactedConfigs(random) : expiringConfigs(random)),
      ...(hasBucket && tieringConfigs(random)),
    });
  }
  const everywhere = [...topicPartitions, ...cleaned, ...(hasQueue ? [JOBS] : [])];
  await cluster.converge();
  // Until a writer thread has made its folders, a topic exists only in the store, and is rightly lost with that.
  const isOpening = (): boolean =>
    cluster.brokers.some(({ service }) => service?.replicas.store.listOpening().length);
  await world.until(() => (isOpening() ? "some log has no folder yet" : undefined), 10_000);

  // The internal topics need two in-sync replicas only from three brokers on.
  const mayLoseData = plan.minIsr >= 2 && plan.brokers >= 3;
  const nemesis = new Nemesis(cluster, everywhere, { brokers: mayLoseData ? 1 : 0, isSynced: plan.isSynced });
  const checker = new InvariantChecker(cluster);
  const workloads = chooseWorkloads(cluster, topicPartitions, cleaned);
  if (queue !== undefined) workloads.push(queue);
  let isOver = false;
  const running = workloads.map((workload) => workload.run(() => isOver));
  running.push(
    produceCarelessly(new Client(cluster, "careless"), everywhere, random.pick([300, 3000]), () => isOver),
  );
  world.spawn(Promise.all(running));

  await nemesis.run(FAULTS_FOR_MS, random.pick([500, 1500, 3000]));
  world.note("** healed");
  let scenario = "converge";
  world.clock.after(HEALING_LIMIT_MS, () =>
    world.fail(new Violation(`the healed cluster did not ${scenario}`)),
  );
  await cluster.converge();
  isOver = true;
  scenario = "let its clients finish";
  await Promise.all(running);
  await cluster.converge();
  await checker.compareReplicas();
  checker.stop();
  scenario = "end its transactions and serve every record";
  const logs = await FinalLogs.read(admin, everywhere);
  for (const workload of workloads) await workload.verify(logs);
  const records = topicPartitions.reduce(
    (sum, topicPartition) => sum + logs.of(topicPartition, READ_UNCOMMITTED).length,
    0,
  );
  return { faults: nemesis.strikes, records };
}

/** Runs the cluster, the clients and the faults that one seed picks. Rejects with the first thing that is wrong. */
export async function simulate(seed: number, print?: (line: string) => void): Promise<Outcome> {
  const world = new World(seed, print);
  const counts = await world.run(play(world, seed % QUEUE_EVERY === 0, seed % TIERING_EVERY === 0));
  return { ...counts, digest: world.digest, events: world.events };
}
