import type { Session } from "../../session.ts";
import { missingBrokerIds } from "../health.ts";
import { type CheckInput, CRITICAL, type Problem, problemWith, WARNING } from "./check.ts";

const PROBE_TIMEOUT_MS = 1000;

function critical(summary: string, advice: string, subjects: string[] = []): Problem {
  return { severity: CRITICAL, summary, advice, subjects };
}

const ZOOKEEPER_PROBLEM = critical(
  "ZooKeeper does not answer, so no leader can be elected, and topics, configs, ACLs and users cannot be changed.",
  "Start ZooKeeper, or mend the network to it. The services reconnect by themselves.",
);

/** Why no controller can work with ZooKeeper, if that is so. */
export function zooKeeperProblem({ link }: Session["core"]): Problem | undefined {
  const { isConnected, dataProblem } = link.zooKeeper;
  if (!isConnected) return ZOOKEEPER_PROBLEM;
  if (dataProblem === undefined) return undefined;
  return critical(
    dataProblem,
    'Running brokers go on serving what they lead. "millrace recover --dry-run" shows what would be stored.',
  );
}

async function controllerProblems({ image, core }: Session): Promise<Problem[]> {
  const problem = zooKeeperProblem(core);
  if (problem !== undefined) return [{ ...problem, subjects: [core.settings["zookeeper.connect"]] }];
  if (core.link.isCurrent) return [];
  // The image still lists the controllers that were live when the last one was active.
  const probes = [...image.members("controller").values()].map(async ({ id, rpcAddress }) =>
    (await core.transport.probe(rpcAddress, PROBE_TIMEOUT_MS)) === "open"
      ? [`controller ${id} at ${rpcAddress}`]
      : [],
  );
  const running = (await Promise.all(probes)).flat();
  const advice =
    running.length === 0
      ? "Start a controller, and check that it reaches ZooKeeper."
      : "A controller runs, and may be cut off from ZooKeeper. Its log has the cause.";
  return [critical("No controller is active, so no leader can be elected.", advice, running)];
}

export async function checkServices({ session, topics }: CheckInput): Promise<Problem[]> {
  const { image } = session;
  return [
    ...(await controllerProblems(session)),
    ...(image.members("coordinator").size > 0
      ? []
      : [
          critical("No coordinator is live, so groups and transactions do not work.", "Start a coordinator."),
        ]),
    ...problemWith(
      WARNING,
      missingBrokerIds(image, topics).map((id) => `broker ${id}`),
      "broker",
      "with replicas cannot be reached.",
      "Start each again. If one is gone for good, drain it.",
    ),
  ];
}
