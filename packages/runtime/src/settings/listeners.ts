import { formatAddress, parseListener, usesSasl } from "../address.ts";
import type { Settings } from "./settings.ts";

/** The name in an entry of listeners or advertised.listeners, in capitals. */
export function listenerName(entry: string): string {
  return parseListener(entry).name.toUpperCase();
}

/** The first protocol that the map gives a listener, or else its own name, which may be no protocol. */
export function listenerProtocol(settings: Settings, name: string): string {
  const pairs = settings["listener.security.protocol.map"].map((pair) => pair.toUpperCase().split(/\s*:\s*/));
  return pairs.find(([listener]) => listener === name)?.[1] ?? name;
}

/** False for the controller listeners in a KRaft broker's file. Millrace's controller uses gRPC instead. */
export function isClientListener(settings: Settings, name: string): boolean {
  return !settings["controller.listener.names"].some((closed) => closed.toUpperCase() === name);
}

/** The setting that shows that this cluster checks who its clients are, if there is one. */
export function authenticationSetting(settings: Settings): string | undefined {
  const hasSaslListener = settings.listeners.some((entry) =>
    usesSasl(listenerProtocol(settings, listenerName(entry))),
  );
  const checksClients = ([name, value]: [string, string]): boolean =>
    ["authorizer.class.name", "bootstrap.admin.username"].includes(name) ||
    /(^|(?<!^zookeeper)\.)sasl\./.test(name) ||
    (name.endsWith("ssl.client.auth") && value !== "none") ||
    (name === "listeners" && hasSaslListener);
  return [...settings.given].find(checksClients)?.[0];
}

/** Where the other services reach this one's gRPC server. */
export function advertisedRpcAddress(settings: Settings, port: number, host = settings["rpc.host"]): string {
  return formatAddress({ host: settings["rpc.advertised.host"] ?? host, port });
}
