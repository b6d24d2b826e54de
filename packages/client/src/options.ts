import type { MillraceError } from "./errors.ts";

export interface ClientOptions {
  /** A gateway's host:port, or several of one cluster, which are tried in turn. The default is localhost:50051. */
  readonly gateway?: string | readonly string[] | undefined;
  /** With `true`, the gateway's certificate must come from an authority that Node trusts. */
  readonly tls?: boolean | TlsOptions | undefined;
  /** Without TLS they cross the network in the clear. */
  readonly credentials?: Credentials | undefined;
  /** The Kafka client id that quotas and group listings use: up to 255 printable ASCII characters. */
  readonly clientId?: string | undefined;
  /** How long to look for a gateway before a call fails. 0 tries each once. The default is 10,000. */
  readonly connectTimeoutMs?: number | undefined;
  /** How long a read or a subscription that has lost its gateway looks for one. The default is 300,000. */
  readonly reconnectTimeoutMs?: number | undefined;
  /** Told when a read or a subscription loses its gateway, before it connects again. */
  readonly onDisconnect?: ((cause: MillraceError) => void) | undefined;
}

/** Certificates and keys are PEM. */
export interface TlsOptions {
  /** The root or intermediate authorities to trust, in place of Node's. */
  readonly ca?: string | Uint8Array | undefined;
  /** The client's own certificate, which goes with `key`. */
  readonly cert?: string | Uint8Array | undefined;
  readonly key?: string | Uint8Array | undefined;
  /** The name that the gateway's certificate must have, if it is not the host of the address. */
  readonly serverName?: string | undefined;
}

export type Credentials =
  | { readonly username: string; readonly password: string }
  /** A function is asked before each call, so it should keep a token until that nears its expiry. */
  | { readonly token: string | (() => string | Promise<string>) };

export interface CallOptions {
  /** The call rejects with the signal's reason. A change that has been sent may still be made. */
  readonly signal?: AbortSignal | undefined;
  /** How long to wait for the answer, once connected. The default is 60,000. */
  readonly timeoutMs?: number | undefined;
}

/** A message as a caller gives it. Any field may be left out, and then has its default. */
export type Given<T> = T extends Uint8Array
  ? T
  : T extends readonly (infer Item)[]
    ? readonly Given<Item>[]
    : T extends object
      ? { readonly [Name in keyof T]?: Given<T[Name]> | undefined }
      : T;
