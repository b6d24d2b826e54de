import { ErrorCode, errorName, isRetriable } from "@millrace/protocol";
import type { Host } from "@millrace/runtime";
import type { Failure } from "./types.ts";

/** The names of gRPC's status codes, with the HTTP status of each. */
export const HTTP_STATUS = {
  CANCELLED: 499,
  INVALID_ARGUMENT: 400,
  DEADLINE_EXCEEDED: 504,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  PERMISSION_DENIED: 403,
  RESOURCE_EXHAUSTED: 429,
  FAILED_PRECONDITION: 409,
  ABORTED: 409,
  OUT_OF_RANGE: 400,
  INTERNAL: 500,
  UNAVAILABLE: 503,
  DATA_LOSS: 500,
  UNAUTHENTICATED: 401,
} as const;
export type Code = keyof typeof HTTP_STATUS;

export function isCode(name: string): name is Code {
  return Object.hasOwn(HTTP_STATUS, name);
}

type Details = Partial<Pick<Failure, "field" | "kafkaError" | "outcomeUnknown" | "endOffset">>;

/** A failure that the caller is told about. */
export class GatewayError extends Error {
  override readonly name = "GatewayError";
  readonly code: Code;
  readonly failure: Failure;

  constructor(
    code: Code,
    message: string,
    { field = "", kafkaError = "", outcomeUnknown = false, endOffset }: Details = {},
  ) {
    super(message);
    this.code = code;
    this.failure = {
      code,
      message,
      field,
      kafkaError,
      outcomeUnknown,
      ...(endOffset !== undefined && { endOffset }),
    };
  }

  static from(failure: Failure): GatewayError {
    return new GatewayError(isCode(failure.code) ? failure.code : "INTERNAL", failure.message, failure);
  }
}

/** For a catch that reports a caller's failure as a value, and lets a bug through. */
export function failureOf(error: unknown): Failure {
  if (error instanceof GatewayError) return error.failure;
  throw error;
}

/** What to tell a caller. A bug fails its own call alone, and only the log has its details. */
export function toGatewayError(error: unknown, { logger }: Pick<Host, "logger">): GatewayError {
  if (error instanceof GatewayError) return error;
  logger.error({ err: error }, "A call failed");
  return new GatewayError("INTERNAL", "The gateway failed. Its log has the cause.", { outcomeUnknown: true });
}

export function isTransient(error: unknown): boolean {
  return (
    error instanceof GatewayError && (error.code === "UNAVAILABLE" || error.code === "DEADLINE_EXCEEDED")
  );
}

export function invalid(field: string, problem: string): GatewayError {
  return new GatewayError("INVALID_ARGUMENT", `${field}: ${problem}`, { field });
}

type KafkaErrorName = keyof typeof ErrorCode;

const KAFKA_ERRORS: Partial<Record<KafkaErrorName, readonly [Code, string]>> = {
  UNKNOWN_TOPIC_OR_PARTITION: ["NOT_FOUND", "it does not exist."],
  GROUP_ID_NOT_FOUND: ["NOT_FOUND", "it does not exist."],
  RESOURCE_NOT_FOUND: ["NOT_FOUND", "it does not exist."],
  TOPIC_ALREADY_EXISTS: ["ALREADY_EXISTS", "it exists already."],
  TOPIC_AUTHORIZATION_FAILED: ["PERMISSION_DENIED", "you lack the right on the topic."],
  GROUP_AUTHORIZATION_FAILED: ["PERMISSION_DENIED", "you lack the right on the group."],
  CLUSTER_AUTHORIZATION_FAILED: ["PERMISSION_DENIED", "you lack the right."],
  TRANSACTIONAL_ID_AUTHORIZATION_FAILED: ["PERMISSION_DENIED", "you lack the right on the transactional id."],
  OFFSET_OUT_OF_RANGE: ["OUT_OF_RANGE", "the partition has no such offset."],
  NON_EMPTY_GROUP: ["FAILED_PRECONDITION", "the group has members. Stop them first."],
  GROUP_SUBSCRIBED_TO_TOPIC: [
    "FAILED_PRECONDITION",
    "the group still reads the topic. Stop its members first.",
  ],
  INCONSISTENT_GROUP_PROTOCOL: ["FAILED_PRECONDITION", "its members use another assignor. Choose theirs."],
  SECURITY_DISABLED: ["FAILED_PRECONDITION", "the cluster has no authorizer. Set authorizer.class.name=acl."],
  TOPIC_DELETION_DISABLED: ["FAILED_PRECONDITION", "delete.topic.enable is false."],
  POLICY_VIOLATION: ["FAILED_PRECONDITION", "its configs forbid that."],
  REASSIGNMENT_IN_PROGRESS: ["FAILED_PRECONDITION", "its replicas are being moved. Wait for that."],
  NO_REASSIGNMENT_IN_PROGRESS: ["FAILED_PRECONDITION", "it is not being moved."],
  UNKNOWN_MEMBER_ID: ["ABORTED", "the group has members, and the caller is not one of them."],
  ILLEGAL_GENERATION: ["ABORTED", "the group has rebalanced since."],
  STALE_MEMBER_EPOCH: ["ABORTED", "the group has rebalanced since."],
  REBALANCE_IN_PROGRESS: ["ABORTED", "the group is rebalancing."],
  PRODUCER_FENCED: ["ABORTED", "a later transaction has the same id."],
  INVALID_PRODUCER_EPOCH: ["ABORTED", "the transaction timed out, or a later one has the same id."],
  INVALID_TXN_STATE: ["ABORTED", "the transaction has ended."],
  DELEGATION_TOKEN_AUTH_DISABLED: [
    "FAILED_PRECONDITION",
    "tokens are off. Give the brokers delegation.token.secret.key.",
  ],
  DELEGATION_TOKEN_REQUEST_NOT_ALLOWED: [
    "FAILED_PRECONDITION",
    "tokens are only for callers who have signed in.",
  ],
  DELEGATION_TOKEN_AUTHORIZATION_FAILED: [
    "PERMISSION_DENIED",
    "you lack the right to create tokens for that user.",
  ],
  DELEGATION_TOKEN_OWNER_MISMATCH: ["PERMISSION_DENIED", "only its owner and its renewers may change it."],
  DELEGATION_TOKEN_NOT_FOUND: ["NOT_FOUND", "it does not exist, or you may not see it."],
  DELEGATION_TOKEN_EXPIRED: ["FAILED_PRECONDITION", "it has expired. Create another."],
  THROTTLING_QUOTA_EXCEEDED: ["RESOURCE_EXHAUSTED", "you are over your quota. Try again later."],
  GROUP_MAX_SIZE_REACHED: ["RESOURCE_EXHAUSTED", "the group is full."],
  REQUEST_TIMED_OUT: ["DEADLINE_EXCEEDED", "the cluster did not answer in time."],
  NOT_ENOUGH_REPLICAS: ["UNAVAILABLE", "fewer replicas are in sync than min.insync.replicas."],
  LEADER_NOT_AVAILABLE: ["UNAVAILABLE", "it has no leader."],
  MESSAGE_TOO_LARGE: ["INVALID_ARGUMENT", "the record is larger than the topic's max.message.bytes."],
  INVALID_TOPIC_EXCEPTION: ["INVALID_ARGUMENT", "that topic cannot be used for this."],
  INVALID_SESSION_TIMEOUT: [
    "INVALID_ARGUMENT",
    "the session timeout is outside group.min.session.timeout.ms and group.max.session.timeout.ms.",
  ],
  UNKNOWN_SERVER_ERROR: ["INTERNAL", "a broker failed. Its log has the cause."],
};
const KAFKA_ERROR_BY_NAME = new Map(Object.entries(KAFKA_ERRORS));

export interface KafkaOutcome {
  readonly errorCode: number;
  readonly errorMessage?: string | null;
}

export function fromKafka(
  { errorCode, errorMessage }: KafkaOutcome,
  subject: string,
  field = "",
): GatewayError {
  const kafkaError = errorName(errorCode);
  const fallback = [isRetriable(errorCode) ? "UNAVAILABLE" : "INVALID_ARGUMENT", `${kafkaError}.`] as const;
  const [code, description] = KAFKA_ERROR_BY_NAME.get(kafkaError) ?? fallback;
  const outcomeUnknown = errorCode === ErrorCode.REQUEST_TIMED_OUT;
  return new GatewayError(code, `${subject}: ${errorMessage || description}`, {
    field,
    kafkaError,
    outcomeUnknown,
  });
}

/** Gives back an entry of a response that is there and has no error. */
export function succeeded<Outcome extends KafkaOutcome>(
  outcome: Outcome | undefined,
  subject: string,
  field = "",
): Outcome {
  if (outcome === undefined)
    throw new GatewayError("INTERNAL", `${subject}: the broker left it out of its answer.`);
  if (outcome.errorCode !== ErrorCode.NONE) throw fromKafka(outcome, subject, field);
  return outcome;
}

/** A call whose items all failed for certain fails as a whole, so that it is not taken for a success. */
export function throwIfAllFailed(results: readonly { readonly failure: Failure | null }[]): void {
  const first = results[0]?.failure;
  if (first && results.every(({ failure }) => failure && !failure.outcomeUnknown))
    throw GatewayError.from(first);
}
