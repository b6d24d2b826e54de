import type { KafkaClient } from "../kafka/client.ts";
import type { Problem } from "../messages/types.ts";
import { isAnyBrokerAnswering } from "./permissions.ts";

export function critical(summary: string, advice: string, subjects: string[] = []): Problem {
  return { severity: "SEVERITY_CRITICAL", summary, advice, subjects };
}

const ZOOKEEPER_PROBLEM = critical(
  "ZooKeeper does not answer, so no leader can be elected, and topics, configs, ACLs and users cannot be changed.",
  "Start ZooKeeper, or mend the network to it. The services reconnect by themselves.",
);

/** Why no controller can work with ZooKeeper, if that is so. */
export function zooKeeperProblem({ link }: KafkaClient): Problem | undefined {
  const { isConnected, dataProblem } = link.zooKeeper;
  if (!isConnected) return ZOOKEEPER_PROBLEM;
  if (dataProblem === undefined) return undefined;
  return critical(
    dataProblem,
    'Running brokers go on serving what they lead. "millrace recover --dry-run" shows what would be stored.',
  );
}

/** Longer than a ZooKeeper session lasts by default, and shorter than a caller waits. */
const OUTAGE_TIMEOUT_MS = 20_000;
const NO_LIVE_BROKER = critical(
  "No broker is live.",
  "Start the brokers, and check that they reach ZooKeeper and the controller.",
);
const NO_BROKER_ANSWERS = critical(
  "No broker answers the gateway.",
  "Check each one's log and its rpc.advertised.host.",
);

/**
 * Why no broker can authorize the caller, or undefined if one can. A dead broker stays on the list until its
 * session ends, and a frozen ZooKeeper takes as long to be missed, so the cause may need some time to show.
 */
export async function findOutage(client: KafkaClient): Promise<Problem | undefined> {
  const { brokers, clock, link } = client;
  const deadlineMs = clock.monotonicMs() + OUTAGE_TIMEOUT_MS;
  for (let attempt = 0; !(await isAnyBrokerAnswering(client)); attempt++) {
    const problem = zooKeeperProblem(client);
    if (problem !== undefined) return problem;
    if (brokers.liveIds.length === 0) return link.epoch === -1 ? undefined : NO_LIVE_BROKER;
    if (clock.monotonicMs() >= deadlineMs) return NO_BROKER_ANSWERS;
    await client.backOff(attempt);
  }
  return undefined;
}
