import { type StatusObject, status } from "@grpc/grpc-js";
import { fromFailure, type MillraceError } from "../errors.ts";

/** The codes that a call can end with although the gateway has acted on it. */
const INDEFINITE = new Set(["UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED", "INTERNAL", "UNKNOWN"]);

/** The library's words for a stream that the gateway, or a proxy, reset without a status. */
const BROKEN_STREAM = /^(Received RST_STREAM|Bandwidth exhausted|Write error)/;

/** `isChange` says that the call may have changed something. */
export function fromStatus({ code, details, metadata }: StatusObject, isChange: boolean): MillraceError {
  const trailer = (name: string): string | undefined => metadata.get(`millrace-${name}`)[0]?.toString();
  // This client reports its own cancellations otherwise, so this one is a gateway that went away.
  const isDisconnect = code === status.CANCELLED || BROKEN_STREAM.test(details);
  const name = isDisconnect ? "UNAVAILABLE" : (status[code] ?? "UNKNOWN");
  const kafkaError = trailer("kafka-error");
  const endOffset = trailer("end-offset");
  const isIndefinite = INDEFINITE.has(name) && kafkaError === undefined;
  return fromFailure({
    code: name,
    message: isDisconnect ? "The gateway closed the connection." : details,
    field: trailer("field"),
    kafkaError,
    endOffset: endOffset === undefined ? undefined : Number(endOffset),
    outcomeUnknown: isChange && (isIndefinite || trailer("outcome-unknown") !== undefined),
  });
}

export function isLostGateway(error: MillraceError): boolean {
  return error.code === "UNAVAILABLE" && error.kafkaError === undefined;
}

/** The gateway ended the call to get memory back. */
export function isEvicted(error: MillraceError): boolean {
  return error.field === "gateway.max.buffered.bytes";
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
