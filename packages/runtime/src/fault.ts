import { formatAddress } from "./address.ts";

/**
 * Something an operator can fix: a bad setting, a port in use, a folder that belongs to another broker.
 * It is shown as one line with no stack, so the message names the thing, the cause and the remedy.
 */
export class OperatingFault extends Error {
  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "OperatingFault";
  }
}

/** The code of a system error, such as ENOENT. */
export function systemErrorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const LISTEN_CAUSES = new Map([
  ["EADDRINUSE", "is already in use. Stop what listens there, or choose another port"],
  ["EACCES", "needs privileges that this process lacks. Choose a port above 1023"],
  ["EADDRNOTAVAIL", "is not an address of this machine. Choose another host"],
  ["ENOTFOUND", "names an unknown host. Choose another host"],
]);

/** Explains why a server could not listen, naming the setting that chose the address. */
export function listenFault(setting: string, host: string, port: number, error: unknown): OperatingFault {
  const message = errorMessage(error);
  // gRPC passes the system's code on only as text.
  const known = [...LISTEN_CAUSES].find(
    ([code]) => systemErrorCode(error) === code || message.includes(code),
  );
  const cause = known?.[1] ?? `cannot be listened on: ${message}`;
  return new OperatingFault(`${setting}: ${formatAddress({ host, port })} ${cause}.`, { cause: error });
}
