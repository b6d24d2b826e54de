import { GATEWAYS_CONFIG } from "@millrace/metadata";
import { DescribeConfigs, Metadata } from "@millrace/protocol";
import { type Address, formatAddress } from "@millrace/runtime/address";
import { CommandError } from "../input/usage.ts";
import { addressOf, type DiscoveredCluster } from "./addresses.ts";
import { BrokerSocket, GrpcPeerError, socketProblem } from "./broker-socket.ts";
import type { ConnectionConfig } from "./connection-config.ts";
import { authenticate, PASSWORD_MECHANISMS, SaslAuthenticationError } from "./sasl.ts";

const BROKER_RESOURCE = 4;

export async function clusterIdAt(socket: BrokerSocket): Promise<string> {
  return (await socket.call(Metadata, 4, { topics: [], allowAutoTopicCreation: false })).clusterId ?? "";
}

function mechanismsFor({ credentials, properties }: ConnectionConfig): string[] {
  if (credentials && "token" in credentials) return ["OAUTHBEARER"];
  const chosen = (properties.get("sasl.mechanism") ?? properties.get("sasl.mechanisms"))?.toUpperCase();
  return chosen !== undefined && PASSWORD_MECHANISMS.includes(chosen) ? [chosen] : PASSWORD_MECHANISMS;
}

/** A broker disconnects after a failed handshake, so each mechanism gets a connection of its own. */
async function connectAuthenticated(address: Address, config: ConnectionConfig): Promise<BrokerSocket> {
  const { credentials, tls } = config;
  let offered: readonly string[] | undefined;
  let authError: SaslAuthenticationError | undefined;
  for (const mechanism of mechanismsFor(config)) {
    // A password that SCRAM has found wrong is not sent again in the clear.
    if (offered?.includes(mechanism) === false || (authError && mechanism === "PLAIN")) continue;
    const socket = await BrokerSocket.open(address, tls);
    try {
      offered = credentials && (await authenticate(socket, mechanism, credentials));
      if (offered === undefined) return socket;
      socket.close();
    } catch (error) {
      socket.close();
      if (!(error instanceof SaslAuthenticationError)) throw error;
      authError = error;
    }
  }
  throw (
    authError ??
    new CommandError(
      `${formatAddress(address)} takes only ${offered?.join(" or ")}. Give other credentials, or --gateway.`,
    )
  );
}

async function discoverViaBroker(address: Address, config: ConnectionConfig): Promise<DiscoveredCluster> {
  const socket = await connectAuthenticated(address, config);
  try {
    const clusterId = await clusterIdAt(socket);
    const resource = {
      resourceType: BROKER_RESOURCE,
      resourceName: "",
      configurationKeys: [GATEWAYS_CONFIG],
    };
    const { results } = await socket.call(DescribeConfigs, 1, { resources: [resource] });
    const list = results[0]?.configs.find(({ name }) => name === GATEWAYS_CONFIG)?.value;
    if (typeof list !== "string")
      throw new CommandError(`${formatAddress(address)} is not a Millrace broker, so it has no gateway.`);
    const gateways = list
      .split(",")
      .flatMap((text) =>
        text === "" ? [] : [{ ...addressOf(text, 50051), securityProtocol: text.split(":", 1)[0] ?? "" }],
      );
    return { clusterId, host: address.host, gateways };
  } finally {
    socket.close();
  }
}

/** Asks the first broker that answers. An address that turns out to be a gateway's is given back as it is. */
export async function discoverViaBrokers(
  list: string,
  config: ConnectionConfig,
): Promise<DiscoveredCluster | string> {
  const problems: string[] = [];
  for (const address of list.split(",").map((text) => addressOf(text, 9092))) {
    try {
      return await discoverViaBroker(address, config);
    } catch (error) {
      if (error instanceof GrpcPeerError) return formatAddress(address);
      if (error instanceof CommandError) throw error;
      problems.push(`${formatAddress(address)} (${socketProblem(error)})`);
    }
  }
  const wasDisconnected = problems.some((problem) => /closed|ECONNRESET|speak/.test(problem));
  throw new CommandError(
    `No broker answers at ${problems.join(" or ")}.${wasDisconnected ? " Its listener may need --tls or --username." : ""}`,
  );
}
