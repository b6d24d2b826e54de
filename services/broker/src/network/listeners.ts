import type { Endpoint } from "@millrace/metadata";
import {
  isClientListener,
  isSecurityProtocol,
  listenerName,
  listenerProtocol,
  OperatingFault,
  parseListener,
  SECURITY_PROTOCOLS,
  type SecurityProtocol,
  type Settings,
} from "@millrace/runtime";

export interface Listener {
  readonly name: string;
  readonly protocol: SecurityProtocol;
  /** Empty for every interface. */
  readonly host: string;
  readonly port: number;
  readonly advertisedHost: string;
  /** 0 stands for the port that gets bound. */
  readonly advertisedPort: number;
}

type NamedAddress = ReturnType<typeof parseListener>;

const ANY_HOSTS = ["", "0.0.0.0", "::"];

/** The catalogue has checked each entry's form. */
function parseAddresses(setting: string, entries: readonly string[]): NamedAddress[] {
  const addresses = entries.map((entry) => ({ ...parseListener(entry), name: listenerName(entry) }));
  const twice = addresses.find(({ name }, i) => addresses.findIndex((other) => other.name === name) < i);
  if (twice) throw new OperatingFault(`${setting}: ${twice.name} is there twice. Give each its own name.`);
  return addresses;
}

function protocolOf(name: string, settings: Settings): SecurityProtocol {
  const protocol = listenerProtocol(settings, name);
  if (isSecurityProtocol(protocol)) return protocol;
  throw new OperatingFault(
    `listener.security.protocol.map: the listener ${name} has no protocol. Add ${name}:PLAINTEXT, or another of ${SECURITY_PROTOCOLS.join(", ")}.`,
  );
}

function advertisedHostOf(address: NamedAddress, isGiven: boolean, machineName: string): string {
  if (!ANY_HOSTS.includes(address.host)) return address.host;
  if (address.host === "" || !isGiven) return machineName;
  throw new OperatingFault(
    `advertised.listeners: clients cannot connect to ${address.host}. Give ${address.name} a host that they can reach.`,
  );
}

/** A listener on every interface is advertised under the machine's name, unless it is given another. */
export function planListeners(settings: Settings, machineName: string): Listener[] {
  const forClients = ({ name }: NamedAddress): boolean => isClientListener(settings, name);
  const bound = parseAddresses("listeners", settings.listeners).filter(forClients);
  const advertised = parseAddresses("advertised.listeners", settings["advertised.listeners"] ?? []);
  if (bound.length === 0) {
    throw new OperatingFault("listeners: each is in controller.listener.names. Add one for clients.");
  }
  const stray = advertised.filter(forClients).find(({ name }) => !bound.some((one) => one.name === name));
  if (stray)
    throw new OperatingFault(`advertised.listeners: ${stray.name} is not in listeners. Add it there.`);

  return bound.map((address) => {
    const given = advertised.find(({ name }) => name === address.name);
    return {
      ...address,
      protocol: protocolOf(address.name, settings),
      advertisedHost: advertisedHostOf(given ?? address, given !== undefined, machineName),
      advertisedPort: (given ?? address).port,
    };
  });
}

export function endpointOf(listener: Listener): Endpoint {
  return {
    listener: listener.name,
    securityProtocol: listener.protocol,
    host: listener.advertisedHost,
    port: listener.advertisedPort || listener.port,
  };
}
