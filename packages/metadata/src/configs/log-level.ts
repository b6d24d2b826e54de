import type { ClusterImage } from "../image.ts";
import type { MemberKey } from "../types.ts";
import { DEFAULT_ENTITY } from "./broker-configs.ts";
import { dynamicBrokerConfig } from "./dynamic-broker-configs.ts";

function configuredLevel(image: ClusterImage, { role, id }: MemberKey): string | undefined {
  const name = role === "broker" ? "log.level" : `${role}.log.level`;
  const entities = role === "broker" ? [String(id), DEFAULT_ENTITY] : [DEFAULT_ENTITY];
  return entities
    .map((entity) => dynamicBrokerConfig(name)?.type.parse(image.config("brokers", entity)[name] ?? ""))
    .find((level) => typeof level === "string");
}

/**
 * Returns a function to call after each delta, which gives the logger the level that the broker configs name.
 * It acts only when that changes, so a level that was set on the broker itself lasts until then.
 */
export function followLogLevel(logger: { level: string }, member: MemberKey): (image: ClusterImage) => void {
  const startLevel = logger.level;
  let applied: string | undefined;
  return (image) => {
    const level = configuredLevel(image, member);
    if (level !== applied) logger.level = level ?? startLevel;
    applied = level;
  };
}
