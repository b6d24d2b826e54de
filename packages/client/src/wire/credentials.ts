import { isIP } from "node:net";
import { checkServerIdentity } from "node:tls";
import { ChannelCredentials, type ChannelOptions, Metadata } from "@grpc/grpc-js";
import { withTrustAnchors } from "@millrace/runtime/pem";
import { invalid, messageOf } from "../errors.ts";
import type { ClientOptions, Credentials } from "../options.ts";

const PRINTABLE = /^[ -~]+$/;
const CLIENT_ID = /^[ -~]{1,255}$/;

/** TLS cannot name an IP address in SNI, and the library would. The certificate is still checked for it. */
const NO_SERVER_NAME = "gateway.invalid";

/** As in Java, an intermediate authority needs no root beside it. */
function trustAnchorsOf(ca: Buffer | null): Buffer | null {
  try {
    return ca && Buffer.from(withTrustAnchors(ca.toString()));
  } catch {
    // Node uses the certificates before a damaged one, so such a list can still work as it is.
    return ca;
  }
}

export function channelSecurity(
  tls: ClientOptions["tls"],
  address: string,
): [ChannelCredentials, ChannelOptions] {
  if (!tls) return [ChannelCredentials.createInsecure(), {}];
  const host = address.replace(/^\[|\]?:\d+$/g, "");
  const { ca, cert, key, serverName = host } = tls === true ? {} : tls;
  if ((cert === undefined) !== (key === undefined)) throw invalid("tls", "cert and key go together.");
  const pem = (text: string | Uint8Array | undefined, field: string): Buffer | null => {
    const bytes = text === undefined ? null : Buffer.from(text);
    if (bytes?.includes("-----BEGIN ") === false)
      throw invalid(field, "it must be the content of a PEM file.");
    return bytes;
  };
  const pems = [trustAnchorsOf(pem(ca, "tls.ca")), pem(key, "tls.key"), pem(cert, "tls.cert")] as const;
  try {
    return [
      ChannelCredentials.createSsl(...pems, {
        checkServerIdentity: (_name, peer) => checkServerIdentity(serverName, peer),
      }),
      { "grpc.ssl_target_name_override": isIP(serverName) ? NO_SERVER_NAME : serverName },
    ];
  } catch (cause) {
    throw invalid("tls", `the certificate or key cannot be used: ${messageOf(cause)}`, cause);
  }
}

export function checkIdentity({ credentials, clientId }: ClientOptions): void {
  if (clientId !== undefined && !CLIENT_ID.test(clientId))
    throw invalid("clientId", "give 1 to 255 printable ASCII characters.");
  if (credentials === undefined || "token" in credentials) return;
  if (typeof credentials.username !== "string" || typeof credentials.password !== "string") {
    throw invalid("credentials", "give a username and a password, or a token.");
  }
  if (credentials.username.includes(":"))
    throw invalid("credentials.username", "Basic credentials cannot carry a colon in it.");
}

async function authorization(credentials: Credentials): Promise<string> {
  if (!("token" in credentials))
    return `Basic ${Buffer.from(`${credentials.username}:${credentials.password}`).toString("base64")}`;
  const token = typeof credentials.token === "function" ? await credentials.token() : credentials.token;
  // The library's own complaint would quote the token.
  if (typeof token !== "string" || !PRINTABLE.test(token))
    throw invalid("credentials.token", "it must be printable ASCII.");
  return `Bearer ${token}`;
}

export async function metadataFor({ credentials, clientId }: ClientOptions): Promise<Metadata> {
  const metadata = new Metadata();
  if (clientId !== undefined) metadata.set("millrace-client-id", clientId);
  if (credentials !== undefined) metadata.set("authorization", await authorization(credentials));
  return metadata;
}
