import type { Session } from "../session.ts";
import { CRITICAL, type Problem } from "./checks/check.ts";
import { zooKeeperProblem } from "./checks/services.ts";
import { isAnyBrokerAnswering } from "./rights.ts";

/** Longer than a ZooKeeper session lasts by default, and shorter than a caller waits. */
const OUTAGE_TIMEOUT_MS = 20_000;
const NO_LIVE_BROKER: Problem = {
  severity: CRITICAL,
  summary: "No broker is live.",
  advice: "Start the brokers, and check that they reach ZooKeeper and the controller.",
  subjects: [],
};
const NO_BROKER_ANSWERS: Problem = {
  severity: CRITICAL,
  summary: "No broker answers the gateway.",
  advice: "Check each one's log and its rpc.advertised.host.",
  subjects: [],
};

/**
 * Why no broker can vouch for the caller, or undefined if one can. A dead broker stays on the list until its
 * session ends, and a frozen ZooKeeper takes as long to be missed, so the cause may need some time to show.
 */
export async function findOutage(session: Session): Promise<Problem | undefined> {
  const { core, clock } = session;
  const deadlineMs = clock.monotonicMs() + OUTAGE_TIMEOUT_MS;
  for (let attempt = 0; !(await isAnyBrokerAnswering(session)); attempt++) {
    const problem = zooKeeperProblem(core);
    if (problem !== undefined) return problem;
    const { liveIds } = core.brokers;
    if (liveIds.length === 0) return core.link.epoch === -1 ? undefined : NO_LIVE_BROKER;
    if (clock.monotonicMs() >= deadlineMs) return NO_BROKER_ANSWERS;
    await session.pause(attempt);
  }
  return undefined;
}
