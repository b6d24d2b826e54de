import { existsSync } from "node:fs";
import { join } from "node:path";
import { Client, MillraceError } from "@millrace/client";
import { fieldOf, readJson } from "../files.ts";
import { note } from "../output/terminal.ts";
import { CommandError } from "../usage.ts";
import { addressText, type Directions, type GatewayEndpoint, isLoopback } from "./addresses.ts";
import type { Profile } from "./flags.ts";

const LOCAL_CLUSTER_FILE = join("data", "cluster.json");
const RECONNECT_TIMEOUT_MS = 60_000;

function clientOf({ credentials, tls, properties }: Profile, gateway: string | string[] | undefined): Client {
  return new Client({
    gateway,
    tls,
    credentials,
    clientId: properties.get("client.id") || "millrace-cli",
    connectTimeoutMs: 0,
    reconnectTimeoutMs: RECONNECT_TIMEOUT_MS,
    onDisconnect: () => note("Lost the gateway. Connecting again."),
  });
}

async function localGateway(): Promise<string | undefined> {
  if (!existsSync(LOCAL_CLUSTER_FILE)) return undefined;
  const address = fieldOf(fieldOf(await readJson(LOCAL_CLUSTER_FILE), "gateway"), "grpc");
  return typeof address === "string" ? address : undefined;
}

export async function connect(profile: Profile): Promise<Client> {
  const { place } = profile;
  if (place.kind === "local") return clientOf(profile, await localGateway());
  if (place.kind === "gateway") return clientOf(profile, place.address);
  const directions =
    place.kind === "broker"
      ? await (await import("./ask-broker.ts")).askBrokers(place.address, profile)
      : await (await import("./ask-zookeeper.ts")).askZooKeeper(place.address);
  return typeof directions === "string"
    ? clientOf(profile, directions)
    : follow(directions, profile, place.address);
}

/** Each gateway as it advertises itself, and then its port on the host that was asked, as when containers publish ports. */
export function candidatesOf({ host, gateways }: Directions): GatewayEndpoint[] {
  const advertised = gateways.filter((gateway) => isLoopback(host) || !isLoopback(gateway.host));
  const all = [...advertised, ...gateways.map((gateway) => ({ ...gateway, host }))];
  return [...new Map(all.map((gateway) => [addressText(gateway), gateway])).values()];
}

/** An address can lead elsewhere from here, so a gateway has to show that it belongs to the cluster. */
async function follow(directions: Directions, profile: Profile, asked: string): Promise<Client> {
  if (directions.gateways.length === 0)
    throw new CommandError(`The cluster at ${asked} has no live gateway. Start one with "millrace gateway".`);
  const problems: string[] = [];
  for (const gateway of candidatesOf(directions)) {
    const address = addressText(gateway);
    const usesTls = gateway.securityProtocol.endsWith("SSL");
    if (profile.tls && !usesTls && !isLoopback(gateway.host)) {
      problems.push(`${address} does not use TLS, which you asked for.`);
      continue;
    }
    const client = clientOf({ ...profile, tls: usesTls ? (profile.tls ?? {}) : undefined }, address);
    try {
      if ((await client.admin.describeCluster()).clusterId === directions.clusterId) return client;
      problems.push(`${address} belongs to another cluster.`);
    } catch (error) {
      if (!(error instanceof MillraceError && error.code === "UNAVAILABLE")) throw error;
      problems.push(error.message);
    }
    await client.close();
  }
  throw new CommandError(
    `No gateway of the cluster at ${asked} can be used from here. ${problems.join(" ")} Give --gateway, or correct gateway.advertised.host.`,
  );
}
