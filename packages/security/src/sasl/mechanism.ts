/** No token of any mechanism is longer. Kerberos tickets with many groups come closest. */
export const MAX_TOKEN_BYTES = 64 * 1024;

export interface Authenticated {
  readonly kind: "authenticated";
  /** Such as "User:alice". */
  readonly principal: string;
  /** When the credential ends, in milliseconds since 1970. The session must authenticate again by then. */
  readonly expiresAtMs?: number;
  /** It showed a delegation token, with which no token can be made, seen or renewed. */
  readonly isByToken?: boolean;
}

export interface Refused {
  readonly kind: "refused";
  /** For the client. It never tells whether a user exists. */
  readonly message: string;
  /** For the operator's log alone. It holds no secret. */
  readonly detail?: string;
}

export type Authentication = Authenticated | Refused;

export type Outcome = (Authenticated & { readonly reply: Buffer }) | Refused;
export type SaslStep = { readonly kind: "challenge"; readonly reply: Buffer } | Outcome;

/** The server's side of one login. */
export interface SaslServer {
  step(token: Buffer): Promise<SaslStep>;
  /** Abandons a login that has not finished. */
  close(): void;
}

/** A mechanism with several steps. It yields each challenge, receives each response, and returns the outcome. */
export type SaslExchange = AsyncGenerator<Buffer, Outcome, Buffer>;
/** One with no challenge gives its outcome directly. */
export type Mechanism = (firstToken: Buffer) => SaslExchange | Promise<Outcome>;

export const NO_REPLY: Buffer = Buffer.alloc(0);

export function refused(cause: string, detail?: string): Refused {
  return { kind: "refused", message: `Authentication failed: ${cause}`, detail };
}

export const WRONG_PASSWORD: Refused = refused("the user name or the password is wrong.");
export const OTHER_IDENTITY: Refused = refused("a user cannot ask to act as another.");

export function authenticated(user: string, expiresAtMs?: number): Authenticated {
  return { kind: "authenticated", principal: `User:${user}`, expiresAtMs };
}
