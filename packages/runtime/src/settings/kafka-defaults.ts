/** What kafka.defaults.enable adds to a Kafka broker's settings, so that all four services run from them. */
import { hostname } from "node:os";
import { formatAddress, parseListener, usesSasl } from "../address.ts";
import { OperatingFault } from "../fault.ts";
import { JAVA_MAX_LONG, MAX_INT } from "./catalogue/kinds.ts";
import type { DerivedSettings } from "./jaas-settings.ts";
import { isClientListener, listenerName, listenerProtocol } from "./listeners.ts";
import { LISTENER_PREFIX } from "./names.ts";
import { type Settings, settingsForListener, UNASSIGNED_ID } from "./settings.ts";

/** These name the inter-broker listener, the first of them if both are given. */
export const INTER_BROKER_SETTINGS: readonly string[] = [
  "inter.broker.listener.name",
  "security.inter.broker.protocol",
];

interface KafkaListener {
  readonly name: string;
  readonly protocol: string;
  readonly host: string;
  readonly port: number;
  readonly advertised: { readonly host: string; readonly port: number };
}

const ANY_HOSTS = ["", "0.0.0.0", "::"];
const prefixOf = (listener: string): string => `${LISTENER_PREFIX}${listener.toLowerCase()}.`;

/** Kafka's defaults, where Millrace's would change what clients can do or where their records are. */
export function kafkaDefaults({ given }: Settings): DerivedSettings {
  return {
    listeners: "PLAINTEXT://:9092",
    ...(given.has("node.name") ? {} : { "broker.id": String(UNASSIGNED_ID) }),
    "default.replication.factor": "1",
    "min.insync.replicas": "1",
    "log.message.timestamp.after.max.ms": String(JAVA_MAX_LONG),
    "max.connections": String(MAX_INT),
  };
}

/** The inter-broker listener comes last. */
function listenersOf(settings: Settings, interBroker: string): KafkaListener[] {
  const listeners = settings.listeners.map((entry) => {
    const name = listenerName(entry);
    const { host, port } = parseListener(entry);
    const advertised = parseListener(
      settings["advertised.listeners"]?.find((one) => listenerName(one) === name) ?? entry,
    );
    return {
      name,
      protocol: listenerProtocol(settings, name),
      host: host === "" ? "::" : host,
      port,
      advertised: {
        host: ANY_HOSTS.includes(advertised.host) ? hostname() : advertised.host,
        port: advertised.port,
      },
    };
  });
  return listeners
    .filter(({ name }) => isClientListener(settings, name))
    .sort((a, b) => Number(a.name === interBroker) - Number(b.name === interBroker));
}

function betweenServices(settings: Settings, { host, advertised }: KafkaListener): DerivedSettings {
  return {
    // No two brokers advertise one address, so the services of each machine get ids of their own.
    "node.name": formatAddress(advertised),
    ...(settings.given.has("rpc.host") ? {} : { "rpc.host": host, "rpc.advertised.host": advertised.host }),
  };
}

/** A gateway must not be a way around the listeners' authentication, so it takes that of one of them. */
function gatewaySecurity(settings: Settings, listeners: readonly KafkaListener[]): DerivedSettings {
  const model = listeners.find(({ protocol }) => usesSasl(protocol)) ?? listeners[0];
  if (model === undefined || settings.given.has("gateway.security.protocol")) return {};
  const own = settingsForListener(settings, model.name);
  const copied = Object.fromEntries(
    [...settings.given]
      .filter(([name]) => name.startsWith(prefixOf(model.name)))
      .map(([name, value]) => [prefixOf("gateway") + name.slice(prefixOf(model.name).length), value]),
  );
  const isOnLoopback = !settings.given.has("gateway.host");
  if (usesSasl(model.protocol)) {
    const mechanisms = own["sasl.enabled.mechanisms"].filter((mechanism) => mechanism !== "GSSAPI");
    return {
      ...copied,
      // The listener's certificate would not name the loopback address.
      "gateway.security.protocol": isOnLoopback ? "SASL_PLAINTEXT" : model.protocol,
      [`${prefixOf("gateway")}sasl.enabled.mechanisms`]: mechanisms.join() || "SCRAM-SHA-512",
      [`${prefixOf("gateway")}ssl.client.auth`]:
        settings.given.get(`${prefixOf(model.name)}ssl.client.auth`) ?? "none",
    };
  }
  if (model.protocol !== "SSL") return {};
  if (own["ssl.client.auth"] !== "required")
    return {
      "gateway.allow.anonymous": "true",
      ...(isOnLoopback ? {} : { ...copied, "gateway.security.protocol": "SSL" }),
    };
  const address = { "gateway.host": model.host, "gateway.advertised.host": model.advertised.host };
  return { ...copied, "gateway.security.protocol": "SSL", ...(isOnLoopback ? address : {}) };
}

/** The settings that Kafka has none for, worked out from its listeners. `interBroker` is a listener's name. */
export function serviceDefaults(settings: Settings, interBroker: string): DerivedSettings {
  const listeners = listenersOf(settings, interBroker);
  const last = listeners.at(-1);
  // A guess could open the services' ports on the network of the clients.
  if (listeners.length > 1 && last?.name !== interBroker) {
    throw new OperatingFault(
      `inter.broker.listener.name: it must name the listener on whose host the services meet. Set it to one of ${listeners.map(({ name }) => name).join(", ")}.`,
    );
  }
  const derived = { ...(last && betweenServices(settings, last)), ...gatewaySecurity(settings, listeners) };
  for (const { name, protocol, port } of listeners) {
    // Kafka asks for a certificate on such a listener only if the setting has the listener's prefix.
    if (protocol === "SASL_SSL") derived[`${prefixOf(name)}ssl.client.auth`] = "none";
    for (const setting of ["gateway.http.port", "gateway.grpc.port"] as const)
      if (settings[setting] === port) derived[setting] = "0";
  }
  return derived;
}
