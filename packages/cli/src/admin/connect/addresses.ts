import { CommandError } from "../input/usage.ts";

export interface Address {
  readonly host: string;
  readonly port: number;
}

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

export function addressText({ host, port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Takes Kafka's forms too: a listener's name in front, and no host for this machine. */
export function addressOf(text: string, defaultPort: number): Address {
  const [whole, ipv6, name, port = defaultPort] =
    /^(?:\w+:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d+))?$/i.exec(text.trim()) ?? [];
  if (whole && Number(port) >= 1 && Number(port) <= 65535)
    return { host: ipv6 ?? (name || "localhost"), port: Number(port) };
  throw new CommandError(`${JSON.stringify(text)} is not a host:port, such as localhost:${defaultPort}.`);
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}
