import type { Exception } from "node-zookeeper-client";
import { StoreError } from "../errors.ts";
import { ERRORS_BY_NUMBER } from "../wire-codes.ts";

export type LibraryError = Error | Exception;

export function toStoreError(error: LibraryError, path: string | undefined, opIndex?: number): StoreError {
  const code = "code" in error ? ERRORS_BY_NUMBER.get(error.code) : undefined;
  return new StoreError(code ?? "connection-loss", { path, opIndex });
}

/** Turns one of the library's calls into a promise of its callback's values. */
export function promisifyCall<Values extends unknown[]>(
  path: string,
  send: (done: (error: LibraryError | null, ...values: Values) => void) => void,
): Promise<Values> {
  return new Promise((resolve, reject) => {
    send((error, ...values) => (error ? reject(toStoreError(error, path)) : resolve(values)));
  });
}
