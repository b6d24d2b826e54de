export interface Address {
  readonly host: string;
  readonly port: number;
}

/** A port that is text, from a setting that has not been checked yet, is written as it is. */
type Formattable = Address | { readonly host: string; readonly port: string };

export function formatAddress({ host, port }: Formattable): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Splits a HOST:PORT that is known to be well formed. */
export function parseAddress(text: string): Address {
  const colon = text.lastIndexOf(":");
  return { host: text.slice(0, colon).replace(/^\[(.*)\]$/, "$1"), port: Number(text.slice(colon + 1)) };
}

/** Reads a HOST or HOST:PORT that a user gave to connect to. Undefined if it is malformed. */
export function tryParseAddress(text: string, defaultPort: number): Address | undefined {
  const [, ipv6, host = ipv6, digits = defaultPort] =
    /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text) ?? [];
  const port = Number(digits);
  return host !== undefined && port >= 1 && port <= 65535 ? { host, port } : undefined;
}

export const formatListener = (name: string, address: Formattable): string =>
  `${name}://${formatAddress(address)}`;

/** Splits NAME://HOST:PORT. The name is empty if the text has another form. */
export function parseListener(text: string): Address & { readonly name: string } {
  const [, name = "", address = ""] = /^(.+?):\/\/(.*:\d+)$/.exec(text) ?? [];
  return { name, ...parseAddress(address) };
}

export const SECURITY_PROTOCOLS = ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] as const;
export type SecurityProtocol = (typeof SECURITY_PROTOCOLS)[number];

export const isSecurityProtocol = (text: string): text is SecurityProtocol =>
  SECURITY_PROTOCOLS.some((protocol) => protocol === text);
export const usesTls = (protocol: string): boolean => protocol.endsWith("SSL");
export const usesSasl = (protocol: string): boolean => protocol.startsWith("SASL_");
