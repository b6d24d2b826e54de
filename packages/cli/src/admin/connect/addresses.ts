import { type Address, tryParseAddress } from "@millrace/runtime/address";
import { CommandError } from "../input/usage.ts";

export interface GatewayEndpoint extends Address {
  readonly securityProtocol: string;
}

/** A cluster's id and gateways, as a broker or ZooKeeper reports them. */
export interface DiscoveredCluster {
  readonly clusterId: string;
  /** The host that was asked. */
  readonly host: string;
  readonly gateways: readonly GatewayEndpoint[];
}

/** Takes Kafka's forms too: a listener's name in front, and no host for this machine. */
export function addressOf(text: string, defaultPort: number): Address {
  const bare = text.trim().replace(/^\w+:\/\//, "");
  const address = text.trim() && tryParseAddress(bare.replace(/^(?=:|$)/, "localhost"), defaultPort);
  if (address) return address;
  throw new CommandError(`${JSON.stringify(text)} is not a host:port, such as localhost:${defaultPort}.`);
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}
