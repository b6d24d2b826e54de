/** Kafka's BROKER_LOGGER resource. A broker has one logger, whose level is kept in memory alone. */
import { ConfigOperation, ConfigSource } from "@millrace/metadata";
import { ErrorCode, type IncrementalAlterConfigsRequest, Operation } from "@millrace/protocol";
import type { Logger } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import type { ConfigEntry } from "./broker-configs.ts";

const ROOT = "root";
const LEVELS = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];

export interface LoggerOutcome {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
}

type LoggerResource = IncrementalAlterConfigsRequest["resources"][number];

export function describeLoggers(logger: Logger): ConfigEntry[] {
  const value = logger.level === "silent" ? "OFF" : logger.level.toUpperCase();
  const flags = { readOnly: false, isSensitive: false };
  return [
    {
      name: ROOT,
      value,
      ...flags,
      configSource: ConfigSource.logger,
      synonyms: [],
      configType: 0,
      documentation: null,
    },
  ];
}

function problemOf({
  name,
  value,
  configOperation,
}: LoggerResource["configs"][number]): LoggerOutcome | undefined {
  const refuse = (errorCode: ErrorCode, errorMessage: string): LoggerOutcome => ({ errorCode, errorMessage });
  if (configOperation !== ConfigOperation.set && configOperation !== ConfigOperation.delete)
    return refuse(ErrorCode.INVALID_REQUEST, "A log level can only be set.");
  if (name !== ROOT)
    return refuse(ErrorCode.INVALID_CONFIG, `A broker has one logger, which is called ${ROOT}.`);
  if (configOperation === ConfigOperation.delete)
    return refuse(ErrorCode.INVALID_REQUEST, `The level of ${ROOT} cannot be deleted. Set another.`);
  if (value === null) return refuse(ErrorCode.INVALID_REQUEST, `${ROOT} needs a value.`);
  return LEVELS.includes(value)
    ? undefined
    : refuse(ErrorCode.INVALID_CONFIG, `A log level is one of ${LEVELS.join(", ")}.`);
}

export function alterLoggers(
  { id, logger }: { readonly id: number; readonly logger: Logger },
  caller: Caller,
  { resourceName, configs }: LoggerResource,
  validateOnly: boolean,
): LoggerOutcome {
  if (!caller.mayOnCluster(Operation.ALTER_CONFIGS))
    return { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED, errorMessage: null };
  const invalid = (errorMessage: string): LoggerOutcome => ({
    errorCode: ErrorCode.INVALID_REQUEST,
    errorMessage,
  });
  if (resourceName !== String(id))
    return invalid(`This is broker ${id}. Send each broker its own log level.`);
  if (new Set(configs.map(({ name }) => name)).size < configs.length)
    return invalid("A logger is named twice.");
  const problem = configs.map(problemOf).find((found) => found !== undefined);
  if (problem !== undefined) return problem;
  const level = configs[0]?.value?.toLowerCase();
  if (level !== undefined && !validateOnly) {
    logger.level = level;
    caller.audit("AlterConfigs", { type: "broker-loggers", entity: resourceName, config: { [ROOT]: level } });
  }
  return { errorCode: ErrorCode.NONE, errorMessage: null };
}
