import { environmentEntries, resolveSettings, type Settings } from "@millrace/runtime";
import { formatAddress } from "@millrace/runtime/address";
import { lookUpMembers } from "@millrace/zookeeper";
import { CommandError } from "../input/usage.ts";
import { addressOf, type DiscoveredCluster } from "./addresses.ts";
import { type ConnectionConfig, isZooKeeperProperty } from "./connection-config.ts";

const TIMEOUT_MS = 3000;

/** As for a service, MILLRACE_ZOOKEEPER_* variables win over the file. */
function loginSettings({ properties }: ConnectionConfig): Settings {
  const fromFile = [...properties].map(([name, value]) => ({ name, value, origin: "--command-config" }));
  const layers = [fromFile, environmentEntries(process.env)].map((layer) =>
    layer.filter(({ name }) => isZooKeeperProperty(name)),
  );
  return resolveSettings(layers, { isResolved: true }).settings;
}

export async function discoverViaZooKeeper(
  connect: string,
  config: ConnectionConfig,
): Promise<DiscoveredCluster> {
  const [list = ""] = connect.split("/", 1);
  const servers = list.split(",").map((server) => addressOf(server, 2181));
  const chroot = connect.slice(list.length).replace(/\/+$/, "");
  const found = await lookUpMembers("gateway", {
    servers: servers.map(formatAddress).join(","),
    chroot,
    timeoutMs: TIMEOUT_MS,
    settings: loginSettings(config),
  });
  if (found === undefined)
    throw new CommandError(
      `ZooKeeper holds no cluster at ${connect}. If the cluster has a chroot, add it: host:2181/millrace.`,
    );
  const gateways = found.members.flatMap(({ endpoints }) =>
    endpoints.filter(({ listener }) => listener === "grpc"),
  );
  return { clusterId: found.clusterId, host: servers[0]?.host ?? "localhost", gateways };
}
