import { parseAddress } from "@millrace/rpc";
import type { Core, Identity } from "../core/core.ts";
import { GatewayError, invalid } from "../core/failure.ts";
import type { Port } from "../network/port.ts";
import type { Surroundings } from "../surroundings.ts";

const CLIENT_ID = /^[\x20-\x7e]{1,255}$/;

/** What gRPC and HTTP each stand on. */
export interface Front extends Surroundings {
  readonly core: Core;
  readonly port: Port;
}

/** `peer` is "address:port". Rejects with UNAUTHENTICATED. */
export async function identify(
  { gate, port }: Front,
  peer: string,
  header: (name: string) => string | undefined,
): Promise<Identity> {
  const { host: clientAddress, port: clientPort } = parseAddress(peer);
  const authorization = header("authorization");
  const certifiedUser = port.certifiedUser(`${clientAddress}:${clientPort}`);
  const outcome = await gate.identify(authorization, certifiedUser, clientAddress);
  if (outcome.kind === "refused") throw new GatewayError("UNAUTHENTICATED", outcome.message);
  const clientId = header("millrace-client-id") ?? "millrace-gateway";
  if (!CLIENT_ID.test(clientId))
    throw invalid("millrace-client-id", "give 1 to 255 printable ASCII characters.");
  const isStillValid = /^basic /i.test(authorization ?? "")
    ? (): Promise<boolean> => gate.stillAccepts(authorization)
    : undefined;
  const { principal, expiresAtMs } = outcome;
  return { principal, clientAddress, clientId, expiresAtMs, isStillValid };
}
