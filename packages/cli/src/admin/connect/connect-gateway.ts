import { existsSync } from "node:fs";
import { join } from "node:path";
import { Client, MillraceError } from "@millrace/client";
import { formatAddress, usesTls } from "@millrace/runtime/address";
import { fieldOf, readJson } from "../input/files.ts";
import { CommandError } from "../input/usage.ts";
import { printNote } from "../output/terminal.ts";
import { type DiscoveredCluster, type GatewayEndpoint, isLoopback } from "./addresses.ts";
import type { ConnectionConfig } from "./connection-config.ts";

const LOCAL_CLUSTER_FILE = join("data", "cluster.json");
const RECONNECT_TIMEOUT_MS = 60_000;

function clientOf(
  { credentials, tls, properties }: ConnectionConfig,
  gateway: string | string[] | undefined,
): Client {
  return new Client({
    gateway,
    tls,
    credentials,
    clientId: properties.get("client.id") || "millrace-cli",
    connectTimeoutMs: 0,
    reconnectTimeoutMs: RECONNECT_TIMEOUT_MS,
    onDisconnect: () => printNote("Lost the gateway. Connecting again."),
  });
}

async function localGateway(): Promise<string | undefined> {
  if (!existsSync(LOCAL_CLUSTER_FILE)) return undefined;
  const address = fieldOf(fieldOf(await readJson(LOCAL_CLUSTER_FILE), "gateway"), "grpc");
  return typeof address === "string" ? address : undefined;
}

export async function connect(config: ConnectionConfig): Promise<Client> {
  const { target } = config;
  if (target.kind === "local") return clientOf(config, await localGateway());
  if (target.kind === "gateway") return clientOf(config, target.address);
  const cluster =
    target.kind === "broker"
      ? await (await import("./broker-discovery.ts")).discoverViaBrokers(target.address, config)
      : await (await import("./zookeeper-discovery.ts")).discoverViaZooKeeper(target.address, config);
  return typeof cluster === "string"
    ? clientOf(config, cluster)
    : connectToDiscovered(cluster, config, target.address);
}

/** Each gateway as it advertises itself, and then its port on the host that was asked, as when containers publish ports. */
export function candidatesOf({ host, gateways }: DiscoveredCluster): GatewayEndpoint[] {
  const advertised = gateways.filter((gateway) => isLoopback(host) || !isLoopback(gateway.host));
  const all = [...advertised, ...gateways.map((gateway) => ({ ...gateway, host }))];
  return [...new Map(all.map((gateway) => [formatAddress(gateway), gateway])).values()];
}

/** From this machine an advertised address may reach another cluster, so the cluster id is checked. */
async function connectToDiscovered(
  cluster: DiscoveredCluster,
  config: ConnectionConfig,
  bootstrap: string,
): Promise<Client> {
  if (cluster.gateways.length === 0)
    throw new CommandError(
      `The cluster at ${bootstrap} has no live gateway. Start one with "millrace gateway".`,
    );
  const problems: string[] = [];
  for (const gateway of candidatesOf(cluster)) {
    const address = formatAddress(gateway);
    const isTls = usesTls(gateway.securityProtocol);
    if (config.tls && !isTls && !isLoopback(gateway.host)) {
      problems.push(`${address} does not use TLS, which you asked for.`);
      continue;
    }
    const client = clientOf({ ...config, tls: isTls ? (config.tls ?? {}) : undefined }, address);
    try {
      if ((await client.admin.describeCluster()).clusterId === cluster.clusterId) return client;
      problems.push(`${address} belongs to another cluster.`);
    } catch (error) {
      if (!(error instanceof MillraceError && error.code === "UNAVAILABLE")) throw error;
      problems.push(error.message);
    }
    await client.close();
  }
  throw new CommandError(
    `No gateway of the cluster at ${bootstrap} can be used from here. ${problems.join(" ")} Give --gateway, or correct gateway.advertised.host.`,
  );
}
