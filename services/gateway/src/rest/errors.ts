import { type Code, GatewayError, HTTP_STATUS, isCode } from "../core/failure.ts";
import type { Failure } from "../core/messages.ts";

/** v1 is Millrace's own JSON API. v2 and v3 are those of Confluent's REST Proxy, and number errors their way. */
export type Dialect = "v1" | "v2" | "v3";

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
}

function numberOf({ code, field }: Failure, dialect: Dialect): number {
  const status = isCode(code) ? HTTP_STATUS[code] : 500;
  if (dialect === "v1") return status;
  if (code === "UNAUTHENTICATED") return 40101;
  if (code === "PERMISSION_DENIED") return 40301;
  const isTopic = field.endsWith("topic") || field.endsWith("topics");
  if (dialect === "v3") {
    if (code === "NOT_FOUND" && isTopic) return 40403;
    return code === "ALREADY_EXISTS" ? 40002 : status;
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
  };
}

export function errorBody(error: GatewayError, dialect: Dialect): ErrorBody {
  const body = failureBody(error.failure, dialect);
  return error instanceof RestError ? { ...body, error_code: error.errorCode } : body;
}

export function httpStatusOf({ error_code }: ErrorBody): number {
  return Number(String(error_code).slice(0, 3));
}
