import { optional, setting } from "./definition.ts";
import { int, matching, oneOf, port } from "./kinds.ts";

export const schemaSettings = {
  "gateway.registry.port": optional(
    port,
    "A second HTTP port, such as 8081, that serves only the schema registry. gateway.http.port serves it in any case. 0 picks a free one.",
  ),
  "schema.registry.topic": setting(
    matching(/^[\w.-]{1,249}$/, "a topic's name"),
    "_schemas",
    "The topic that holds the schemas. Give gateways and brokers the same one.",
  ),
  "schema.registry.max.bytes": setting(
    int(1024),
    256 * 1024 * 1024,
    "About the most memory that the registered schemas may take. Beyond it a gateway registers no more, but still loads all that is stored.",
  ),
  "schema.compatibility.level": setting(
    oneOf(
      "NONE",
      "BACKWARD",
      "BACKWARD_TRANSITIVE",
      "FORWARD",
      "FORWARD_TRANSITIVE",
      "FULL",
      "FULL_TRANSITIVE",
    ),
    "BACKWARD",
    "The compatibility level of subjects for which neither /config nor /config/SUBJECT has set one.",
  ),
};
