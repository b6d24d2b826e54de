import { type StatusObject, status } from "@grpc/grpc-js";
import { fromFailure, MillraceError } from "../errors.ts";

/** The codes that a call can end with although the gateway has acted on it. */
const INDEFINITE = new Set(["UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED", "INTERNAL", "UNKNOWN"]);

/** `isChange` says that the call may have changed something. */
export function fromStatus({ code, details, metadata }: StatusObject, isChange: boolean): MillraceError {
  const trailer = (name: string): string | undefined => metadata.get(`millrace-${name}`)[0]?.toString();
  const name = status[code] ?? "UNKNOWN";
  const kafkaError = trailer("kafka-error");
  const isIndefinite = INDEFINITE.has(name) && kafkaError === undefined;
  // This client reports its own cancellations otherwise, so this one is a gateway that went away.
  const isCut = code === status.CANCELLED;
  return fromFailure({
    code: isCut ? "UNAVAILABLE" : name,
    message: isCut ? "The gateway closed the connection." : details,
    field: trailer("field"),
    kafkaError,
    outcomeUnknown: isChange && (isIndefinite || trailer("outcome-unknown") !== undefined),
  });
}

export function isLostGateway(error: unknown): error is MillraceError {
  return error instanceof MillraceError && error.code === "UNAVAILABLE" && error.kafkaError === undefined;
}

/** Why a connection failed, without the library's framing or OpenSSL's source positions. */
export function plainReason(details: string): string {
  return details
    .replace(/^No connection established\. Last error: (Error: )?/, "")
    .replace(/\.?\s*Resolution note:.*$/s, "")
    .replace(/^.*:SSL routines:[^:]*:([^:]+):.*$/s, "TLS: $1")
    .replace(/ \(\d{4}-[^)]*Z\)/, "")
    .trim();
}
