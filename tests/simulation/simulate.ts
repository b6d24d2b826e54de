import { FinalLogs, READ_COMMITTED, READ_UNCOMMITTED } from "./final-logs.ts";
import { Nemesis } from "./nemesis.ts";
import { Watchdog } from "./watchdog.ts";
import { Committer } from "./workloads/committer.ts";
import { Consumer } from "./workloads/consumer.ts";
import { EXPIRING, ExpiringWriter, expiringConfigs } from "./workloads/expiring-writer.ts";
import { GroupMember } from "./workloads/group-member.ts";
import { COMPACTED, compactedConfigs, KeyWriter } from "./workloads/key-writer.ts";
import { Producer, produceCarelessly } from "./workloads/producer.ts";
import { Transactor } from "./workloads/transactor.ts";
import type { Workload } from "./workloads/workload.ts";
import { Client, type Place } from "./world/client.ts";
import { Cluster, type Shape } from "./world/cluster.ts";
import type { Dice } from "./world/dice.ts";
import { Violation, World } from "./world/world.ts";

const TOPIC = "t";
const FAULTS_FOR_MS = 12_000;
/** After the last fault is undone: clients finish, the cluster converges and every check is made. */
const HEALING_LIMIT_MS = 180_000;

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

function choosePlan(dice: Dice): Plan {
  const brokers = dice.pick([1, 2, 3, 3, 3, 3, 3, 4, 4, 5]);
  const replicationFactor = Math.min(brokers, dice.pick([2, 3, 3, 3, 4]));
  const minIsr = Math.min(replicationFactor, dice.pick([1, 2, 2, 2, 2]));
  const isSynced = dice.chance(0.25);
  const settings = {
    "replica.lag.time.max.ms": dice.pick([300, 1000, 3000, 30_000]),
    "replica.fetch.max.bytes": dice.pick([100, 1000, 1024 * 1024]),
    "zookeeper.session.timeout.ms": dice.pick([2000, 6000]),
    "replica.high.watermark.checkpoint.interval.ms": dice.pick([1000, 60_000]),
    "log.flush.interval.messages": isSynced ? 1 : undefined,
    "log.cleaner.backoff.ms": dice.pick([500, 2000]),
    "log.retention.check.interval.ms": dice.pick([500, 2000]),
    "log.scrub.interval.ms": dice.pick([1000, 5000]),
    // Short enough, in half of the runs, for the internal topics to be compacted.
    "log.roll.ms": dice.pick([1500, 604_800_000]),
  };
  const counts = { brokers, controllers: dice.between(1, 2), coordinators: dice.between(1, 2) };
  return { ...counts, settings, replicationFactor, minIsr, isSynced };
}

/** `places` keep every record, and `cleaned` are those of the compacted and the expiring topic that the run has. */
function chooseWorkloads(cluster: Cluster, places: readonly Place[], cleaned: readonly Place[]): Workload[] {
  const { dice } = cluster.world;
  let clients = 0;
  const client = (kind: string): Client => new Client(cluster, `${kind}-${++clients}`);
  const pauseMs = dice.pick([300, 1000, 1500, 2500]);
  const workloads: Workload[] = places.flatMap((place) => [
    new Producer(client("producer"), place, pauseMs),
    new Consumer(client("consumer"), place, dice.pick([READ_UNCOMMITTED, READ_COMMITTED])),
  ]);
  if (dice.chance(0.5)) workloads.push(new Producer(client("producer"), dice.pick(places), pauseMs));
  if (dice.chance(0.5)) workloads.push(new Committer(client("committer"), dice.pick(places)));
  const transacted = [...places, ...cleaned.filter((place) => place === COMPACTED)];
  if (dice.chance(0.5)) workloads.push(new Transactor(client("transactor"), transacted));
  if (cleaned.includes(COMPACTED)) workloads.push(new KeyWriter(client("key-writer")));
  if (cleaned.includes(EXPIRING)) workloads.push(new ExpiringWriter(client("expiring-writer")));
  if (dice.chance(0.3)) {
    const assignments = new Map<number, string>();
    workloads.push(...[1, 2].map(() => new GroupMember(client("member"), dice.pick(places), assignments)));
  }
  return workloads;
}

async function play(world: World): Promise<Pick<Outcome, "faults" | "records">> {
  const { dice } = world;
  const plan = choosePlan(dice);
  world.note(JSON.stringify(plan));
  const cluster = new Cluster(world, plan);
  await cluster.start();

  const judge = new Client(cluster, "judge");
  const places = Array.from({ length: dice.between(1, 3) }, (_, partition) => ({ topic: TOPIC, partition }));
  const ids = cluster.brokers.map(({ id }) => id);
  const replicas = places.map(() => dice.shuffled(ids).slice(0, plan.replicationFactor));
  await judge.createTopic(TOPIC, replicas, {
    "min.insync.replicas": String(plan.minIsr),
    "segment.ms": dice.pick(["2000", "604800000"]),
  });
  const cleaned = [COMPACTED, EXPIRING].filter(() => dice.chance(0.5));
  for (const place of cleaned) {
    await judge.createTopic(place.topic, [dice.shuffled(ids).slice(0, plan.replicationFactor)], {
      "min.insync.replicas": String(plan.minIsr),
      ...(place === COMPACTED ? compactedConfigs(dice) : expiringConfigs(dice)),
    });
  }
  const everywhere = [...places, ...cleaned];
  await cluster.converge();

  // The internal topics need two in-sync replicas only from three brokers on.
  const mayLoseData = plan.minIsr >= 2 && plan.brokers >= 3;
  const nemesis = new Nemesis(cluster, everywhere, { brokers: mayLoseData ? 1 : 0, isSynced: plan.isSynced });
  const watchdog = new Watchdog(cluster);
  const workloads = chooseWorkloads(cluster, places, cleaned);
  let isOver = false;
  const running = workloads.map((workload) => workload.run(() => isOver));
  running.push(
    produceCarelessly(new Client(cluster, "careless"), everywhere, dice.pick([300, 3000]), () => isOver),
  );
  world.spawn(Promise.all(running));

  await nemesis.run(FAULTS_FOR_MS, dice.pick([500, 1500, 3000]));
  world.note("** healed");
  let stage = "converge";
  world.clock.after(HEALING_LIMIT_MS, () => world.fail(new Violation(`the healed cluster did not ${stage}`)));
  await cluster.converge();
  isOver = true;
  stage = "let its clients finish";
  await Promise.all(running);
  await cluster.converge();
  await watchdog.compareReplicas();
  watchdog.stop();
  stage = "end its transactions and serve every record";
  const logs = await FinalLogs.read(judge, everywhere);
  for (const workload of workloads) await workload.verify(logs);
  const records = places.reduce((sum, place) => sum + logs.of(place, READ_UNCOMMITTED).length, 0);
  return { faults: nemesis.strikes, records };
}

/** Runs the cluster, the clients and the faults that one seed picks. Rejects with the first thing that is wrong. */
export async function simulate(seed: number, print?: (line: string) => void): Promise<Outcome> {
  const world = new World(seed, print);
  const counts = await world.run(play(world));
  return { ...counts, digest: world.digest, events: world.events };
}
