import type { KafkaClient } from "../../../kafka/client.ts";
import type { Problem } from "../../../messages/types.ts";
import type { GatewayInfo } from "../../handler.ts";
import { critical, zooKeeperProblem } from "../../outage.ts";
import { missingBrokerIds } from "../../partition-health.ts";
import { type CheckInput, problemWith, WARNING } from "./check.ts";

const PROBE_TIMEOUT_MS = 1000;

async function controllerProblems(client: KafkaClient, gateway: GatewayInfo): Promise<Problem[]> {
  const { image, link } = client;
  const problem = zooKeeperProblem(client);
  if (problem !== undefined) return [{ ...problem, subjects: [gateway.zooKeeperConnect] }];
  if (link.isCurrent) return [];
  // The image still lists the controllers that were live when the last one was active.
  const probes = [...image.members("controller").values()].map(async ({ id, rpcAddress }) =>
    (await gateway.transport.probe(rpcAddress, PROBE_TIMEOUT_MS)) === "open"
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

export async function checkServices({ client, gateway, topics }: CheckInput): Promise<Problem[]> {
  const { image } = client;
  return [
    ...(await controllerProblems(client, gateway)),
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
