import type { Settings } from "./settings.ts";

/** The name in an entry of listeners or advertised.listeners, in capitals. */
export function listenerName(entry: string): string {
  return entry.slice(0, entry.indexOf("://")).toUpperCase();
}

/** The first protocol that the map gives a listener, or else its own name, which may be no protocol. */
export function listenerProtocol(settings: Settings, name: string): string {
  const pairs = settings["listener.security.protocol.map"].map((pair) => pair.toUpperCase().split(/\s*:\s*/));
  return pairs.find(([listener]) => listener === name)?.[1] ?? name;
}

/** False for the controller listeners in a KRaft broker's file. Millrace's controller uses gRPC instead. */
export function isForClients(settings: Settings, name: string): boolean {
  return !settings["controller.listener.names"].some((closed) => closed.toUpperCase() === name);
}
