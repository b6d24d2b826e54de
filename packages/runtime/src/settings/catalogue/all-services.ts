import { optional, setting } from "./definition.ts";
import { bool, hostName, int, listOf, oneOf, port, text } from "./kinds.ts";

export const allServicesSettings = {
  "broker.id": setting(
    int(-1),
    1,
    "This service's id, which must be unique within its role. If it is unset or -1, a broker uses the id stored in log.dirs. With -1 and no stored id, one is generated.",
    { aliases: ["node.id"] },
  ),
  "node.name": optional(
    text,
    "A name that no other service of this role has, such as its pod's. Unless broker.id is given, the id is a hash of it.",
  ),
  "config.providers": setting(
    listOf(text),
    [],
    "The config providers, such as file, dir and env, that resolve placeholders in the values of settings.",
  ),
  "kafka.defaults.enable": setting(
    bool,
    false,
    "Reads the settings as those of a Kafka broker: Kafka's defaults apply, the services reach each other where the inter-broker listener is, and the gateway asks for what a client listener asks for. It is true where millrace adopt has prepared log.dirs.",
  ),
  "rpc.host": setting(
    hostName,
    "127.0.0.1",
    "The address on which this service listens for gRPC calls from the other services.",
  ),
  "rpc.port": setting(
    port,
    0,
    "The port on which this service listens for gRPC calls from the other services. 0 picks a free one.",
  ),
  "rpc.advertised.host": optional(
    hostName,
    "The host that other services connect to. If unset, it is rpc.host.",
  ),
  "health.host": setting(hostName, "127.0.0.1", "The address of /healthz, /readyz and /metrics."),
  "health.port": setting(port, 0, "The port of /healthz, /readyz and /metrics. 0 picks a free one."),
  "log.level": setting(
    oneOf("trace", "debug", "info", "warn", "error", "fatal", "silent"),
    "info",
    "The least severe message that is logged.",
  ),
  "shutdown.timeout.ms": setting(
    int(1),
    30_000,
    "How long a service may take to stop before it exits without finishing.",
  ),
};
