/** FOLDER SEED FAULTS: the run itself, which main.ts starts in a network namespace of its own. */
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { errorMessage, groupBy } from "@millrace/runtime";
import { waitFor } from "../harness/wait-for.ts";
import { Clients } from "./clients/clients.ts";
import { ConditionalWriters } from "./clients/conditional-writers.ts";
import { Cluster } from "./cluster/cluster.ts";
import { violations } from "./history/check.ts";
import { differingPartitions } from "./history/replicas.ts";
import { playRound } from "./nemesis.ts";
import { planRounds } from "./plan.ts";

const SHOWN_OF_EACH_KIND = 5;
const [folder = "", seed, faultCount] = process.argv.slice(2);

function say(line: string): void {
  const stamped = `${new Date().toISOString().slice(11, 23)} ${line}`;
  console.log(stamped);
  appendFileSync(join(folder, "faults.log"), `${stamped}\n`);
}

async function exercise(cluster: Cluster): Promise<string[]> {
  await cluster.start();
  const clients = await Clients.start(cluster.bootstrap, folder);
  const conditional = new ConditionalWriters(cluster.gateway);
  try {
    await conditional.start();
    await clients.awaitProgress();
    await waitFor(async () =>
      (await cluster.hasFollowerReads()) ? undefined : "no consumer reads from a follower",
    );
    for (const round of planRounds(Number(seed), Number(faultCount))) {
      await playRound(round, cluster, clients, say);
      await conditional.awaitProgress();
    }
    await clients.finish();
  } finally {
    await clients.kill();
  }
  const { acked, read, committed, offset } = clients.history;
  say(
    `Checking ${acked.length} acknowledged records, ${read.length} reads, ${committed.size} transactions and ${offset.length} fetched offsets.`,
  );
  const spans = [
    ...groupBy(clients.history.owned.values(), ({ group, protocol }) => `${protocol} members of ${group}`),
  ];
  say(`Partitions gained: ${spans.map(([who, { length }]) => `${length} by ${who}`).join(", ")}.`);
  const { records, deliveries, dead } = clients.history.queue;
  const confirmed = deliveries.filter(({ outcome }) => outcome === "confirmed");
  say(
    `The queue had ${records.length} jobs, ${deliveries.length} deliveries, ${confirmed.length} confirmed answers and ${dead.size} dead letters.`,
  );
  const ofConditional = await conditional.finish();
  const outcomes = [...groupBy(conditional.writes, ({ outcome }) => outcome)];
  say(
    `Writes at an expected offset: ${outcomes.map(([outcome, { length }]) => `${length} ${outcome}`).join(", ")}.`,
  );
  return [...violations(clients.history), ...ofConditional];
}

function awaitIdenticalReplicas(cluster: Cluster): Promise<void> {
  return waitFor(() => {
    const differing = differingPartitions(cluster.logDirs);
    return differing.length === 0 ? undefined : `the replicas of ${differing.join(", ")} differ`;
  });
}

function sayProblems(problems: readonly string[]): void {
  const kindOf = (problem: string): string | undefined => problem.split(":")[0];
  for (const kind of new Set(problems.map(kindOf))) {
    const alike = problems.filter((problem) => kindOf(problem) === kind);
    for (const problem of alike.slice(0, SHOWN_OF_EACH_KIND)) say(problem);
    if (alike.length > SHOWN_OF_EACH_KIND) say(`${kind}: ${alike.length - SHOWN_OF_EACH_KIND} more`);
  }
}

const cluster = new Cluster(folder);
let problems: string[] = [];
try {
  problems = await exercise(cluster);
  await awaitIdenticalReplicas(cluster);
} catch (error) {
  problems.push(errorMessage(error));
}
await cluster.kill();
problems = [...new Set([...cluster.servers.flatMap(({ crashes }) => crashes), ...problems])];
sayProblems(problems);
process.exit(problems.length === 0 ? 0 : 1);
