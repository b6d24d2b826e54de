import { type Code, GatewayError, HTTP_STATUS, isCode } from "../../messages/errors.ts";
import type { Failure } from "../../messages/types.ts";
import { SchemaRegistryError } from "../../schemas/errors.ts";

/** v1 is Millrace's own JSON API. The others are those of Confluent's REST Proxy and Schema Registry, and number errors their way. */
export type Dialect = "v1" | "v2" | "v3" | "registry";

/** A failure with a number of its own, whose first three digits are the HTTP status. */
export class RestError extends GatewayError {
  readonly errorCode: number;

  constructor(errorCode: number, code: Code, message: string, field = "") {
    super(code, message, { field });
    this.errorCode = errorCode;
  }
}

export interface ErrorBody {
  readonly error_code: number;
  readonly code: string;
  readonly message: string;
  readonly field?: string;
  readonly kafka_error?: string;
  readonly outcome_unknown?: boolean;
  readonly end_offset?: number;
}

/** The proxy's number for a failure in Kafka that trying again does not cure. */
export const NOT_RETRIABLE = 50002;
/** The proxy's number for what may succeed when it is tried again. The status is still 503 or 504. */
export const RETRIABLE = 50003;

/** What a broker refuses as a bad request is 40002 in v3. */
const BAD_REQUESTS: ReadonlySet<string> = new Set([
  "INVALID_CONFIG",
  "INVALID_PARTITIONS",
  "INVALID_REPLICA_ASSIGNMENT",
  "INVALID_REPLICATION_FACTOR",
  "INVALID_REQUEST",
  "INVALID_TOPIC_EXCEPTION",
  "POLICY_VIOLATION",
  "SECURITY_DISABLED",
  "TOPIC_ALREADY_EXISTS",
  "TOPIC_DELETION_DISABLED",
]);

/** For failures other than refusals by the registry's rules: a bad request, a fault of its store, and a timeout. */
const REGISTRY_NUMBERS: Readonly<Record<string, number>> = {
  INVALID_ARGUMENT: 422,
  FAILED_PRECONDITION: 50001,
  UNAVAILABLE: 50001,
  DEADLINE_EXCEEDED: 50002,
};

export const isRetriable = ({ code }: Failure): boolean =>
  code === "UNAVAILABLE" || code === "DEADLINE_EXCEEDED";

function numberOf(failure: Failure, dialect: Dialect): number {
  const { code, field, kafkaError } = failure;
  const status = isCode(code) ? HTTP_STATUS[code] : 500;
  if (dialect === "v1") return status;
  if (code === "UNAUTHENTICATED") return 40101;
  if (code === "PERMISSION_DENIED") return 40301;
  if (dialect === "registry") return REGISTRY_NUMBERS[code] ?? status;
  if (isRetriable(failure)) return RETRIABLE;
  const isTopic = field.endsWith("topic") || field.endsWith("topics");
  if (dialect === "v3") {
    if (code === "NOT_FOUND" && (isTopic || kafkaError === "UNKNOWN_TOPIC_OR_PARTITION")) return 40403;
    if (kafkaError === "MESSAGE_TOO_LARGE" || kafkaError === "RECORD_LIST_TOO_LARGE") return 413;
    return BAD_REQUESTS.has(kafkaError) || code === "ALREADY_EXISTS" ? 40002 : status;
  }
  if (code === "NOT_FOUND") return isTopic ? 40401 : field.includes("partition") ? 40402 : status;
  if (code === "FAILED_PRECONDITION") return 40903;
  return code === "INVALID_ARGUMENT" ? 422 : status;
}

export function failureBody(failure: Failure, dialect: Dialect): ErrorBody {
  const { code, message, field, kafkaError, outcomeUnknown } = failure;
  return {
    error_code: numberOf(failure, dialect),
    code,
    message,
    field: field || undefined,
    kafka_error: kafkaError || undefined,
    outcome_unknown: outcomeUnknown || undefined,
    end_offset: failure.endOffset,
  };
}

export function errorBody(error: GatewayError, dialect: Dialect): ErrorBody {
  const body = failureBody(error.failure, dialect);
  const hasNumber =
    error instanceof RestError || (dialect === "registry" && error instanceof SchemaRegistryError);
  return hasNumber ? { ...body, error_code: error.errorCode } : body;
}

export function httpStatusOf({ error_code, code }: ErrorBody): number {
  if (error_code === RETRIABLE && isCode(code)) return HTTP_STATUS[code];
  return Number(String(error_code).slice(0, 3));
}
