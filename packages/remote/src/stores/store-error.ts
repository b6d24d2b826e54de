import { OperatingFault } from "@millrace/runtime";

export type StoreErrorKind =
  /** The store is down, slow or overloaded. Trying later may work. */
  | "unavailable"
  /** There is no object with this key. */
  | "missing"
  /** The object is not what it should be. */
  | "damaged"
  /** A write's condition did not hold. */
  | "conflict"
  /** A wrong bucket, folder, region or access key, a lack of rights, or a server that cannot do what is needed. */
  | "misconfigured"
  /** Another cluster owns the prefix. */
  | "claimed";

export interface StoreErrorOptions extends ErrorOptions {
  readonly mayHaveWritten?: boolean;
}

/** Its message names the store and the object, bucket, region or access key at fault. */
export class StoreError extends OperatingFault {
  readonly kind: StoreErrorKind;
  /**
   * A request of the failed `put` got no answer, so it may have taken effect or may yet. That holds for a `conflict`
   * too: the write may have succeeded and been replaced since. Keep whatever the written object refers to.
   */
  readonly mayHaveWritten: boolean;

  constructor(kind: StoreErrorKind, message: string, options: StoreErrorOptions = {}) {
    super(message, options);
    this.name = "StoreError";
    this.kind = kind;
    this.mayHaveWritten = options.mayHaveWritten ?? false;
  }
}

export function isStoreError(error: unknown, ...kinds: StoreErrorKind[]): error is StoreError {
  return error instanceof StoreError && (kinds.length === 0 || kinds.includes(error.kind));
}

export function conflictError(url: string, key: string): StoreError {
  return new StoreError("conflict", `${url}/${key} was written by another.`);
}

export function tooLargeError(url: string, key: string, size: number): StoreError {
  return new StoreError("damaged", `${url}/${key} has ${size} bytes, too many to read at once.`);
}

/** A store's folder is not there, or is an empty mount point. */
export class MissingFolderError extends StoreError {
  constructor(url: string, folder: string) {
    super("misconfigured", `${url}: there is no folder ${folder}. Mount it, or correct the URL.`);
  }
}
