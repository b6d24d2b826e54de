import { DEFAULT_ENTITY, hasEffect, SERVICE_LOG_LEVELS } from "@millrace/metadata";
import type { Problem } from "../../../messages/types.ts";
import { type CheckInput, NOTICE, problemWith } from "./check.ts";

/** It names configs and never their values, which take another right to see. */
export function checkConfigs({ client }: CheckInput): Problem[] {
  const stored = [...client.image.configs("brokers")].flatMap(([entity, values]) =>
    Object.entries(values).map(([name, value]) => ({
      subject: `${name} on ${entity === DEFAULT_ENTITY ? "all brokers" : `broker ${entity}`}`,
      isApplied: hasEffect(entity, name),
      isVerbose:
        (name === "log.level" || SERVICE_LOG_LEVELS.includes(name)) && /^(debug|trace)$/i.test(value),
    })),
  );
  return [
    ...problemWith(
      NOTICE,
      stored.filter(({ isApplied }) => !isApplied).map(({ subject }) => subject),
      "broker config",
      "stored with no effect.",
      "Check the spelling, and delete what is not needed with millrace configs --alter --delete-config. One that is a setting of Millrace takes effect from the broker's settings, at a restart.",
    ),
    ...problemWith(
      NOTICE,
      stored.filter(({ isApplied, isVerbose }) => isApplied && isVerbose).map(({ subject }) => subject),
      "log level",
      "left at debug or trace.",
      "Delete the config once you have the logs that you need. It outlasts restarts.",
    ),
  ];
}
