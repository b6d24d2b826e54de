import type { Origin } from "@millrace/rpc";
import { parseAddress } from "@millrace/runtime";
import { GatewayError, invalid } from "../messages/errors.ts";
import type { CallerAuthenticator } from "../network/caller-authenticator.ts";
import type { Port } from "../network/port.ts";

const CLIENT_ID = /^[\x20-\x7e]{1,255}$/;

export interface Identity extends Origin {
  /** When the credentials end, in milliseconds since 1970. */
  readonly expiresAtMs?: number;
  /** Checks the password again, if there is one. It never rejects. */
  readonly isStillValid?: () => Promise<boolean>;
}

/** `peer` is "address:port". Rejects with UNAUTHENTICATED. */
export async function identify(
  { authenticator, port }: { readonly authenticator: CallerAuthenticator; readonly port: Port },
  peer: string,
  header: (name: string) => string | undefined,
): Promise<Identity> {
  const { host: clientAddress, port: clientPort } = parseAddress(peer);
  const authorization = header("authorization");
  const certifiedUser = port.certifiedUser(`${clientAddress}:${clientPort}`);
  const outcome = await authenticator.identify(authorization, certifiedUser, clientAddress);
  if (outcome.kind === "refused") throw new GatewayError("UNAUTHENTICATED", outcome.message);
  const clientId = header("millrace-client-id") ?? "millrace-gateway";
  if (!CLIENT_ID.test(clientId))
    throw invalid("millrace-client-id", "give 1 to 255 printable ASCII characters.");
  const isStillValid = /^basic /i.test(authorization ?? "")
    ? (): Promise<boolean> => authenticator.stillAccepts(authorization)
    : undefined;
  const { principal, expiresAtMs } = outcome;
  return { principal, clientAddress, clientId, expiresAtMs, isStillValid };
}
