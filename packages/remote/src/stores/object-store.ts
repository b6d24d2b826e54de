/** A call that is aborted rejects at once with the signal's reason. An aborted write may still take effect. */
export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
}

/** Bytes that are read a part at a time, such as a range of a file. They must not change during the upload. */
export interface ByteSource {
  readonly size: number;
  /** Fills the whole buffer or rejects. Several parts are read at a time, and some twice. `put` passes its error on. */
  read(into: Buffer, position: number): Promise<void>;
}

export interface PutOptions extends CallOptions {
  /** Fails with a `conflict` if the key exists. */
  readonly ifAbsent?: boolean | undefined;
  /**
   * Fails with a `conflict` unless the object has this version. Equal contents may have equal versions, so keep a
   * counter in the object. Some servers let this write through just as the object is deleted, so a deletion fences nobody.
   */
  readonly ifVersion?: string | undefined;
}

export interface RangeOptions extends CallOptions {
  /** Memory of at least the range's length, which the first try reads into. Only what is returned may be used again. */
  readonly into?: Buffer | undefined;
}

export interface VersionedObject {
  readonly bytes: Buffer;
  readonly version: string;
}

export interface ObjectInfo {
  readonly key: string;
  readonly size: number;
  /** By the store's clock. */
  readonly modifiedMs: number;
}

export interface ListOptions extends CallOptions {
  readonly startAfter?: string | undefined;
}

/**
 * Objects under one prefix. Reads and listings see every completed write, and nothing is atomic across keys.
 * Each request has a time limit and is retried a few times. What then remains is a `StoreError`.
 *
 * A key is names joined by "/", each of 1 to 255 printable ASCII characters with no space or backslash, and none
 * of them "." or "..". No key may also be the folder of another key. A prefix is "" or ends in "/".
 */
export interface ObjectStore {
  /** For messages. It holds no secret. */
  readonly url: string;
  /** A whole object of up to `MAX_READ_BYTES`, or undefined if there is none. */
  get(key: string, options?: CallOptions): Promise<VersionedObject | undefined>;
  /** Exactly these bytes. Rejects as `missing`, or as `damaged` if the object ends sooner. */
  getRange(key: string, position: number, length: number, options?: RangeOptions): Promise<Buffer>;
  head(key: string, options?: CallOptions): Promise<ObjectInfo | undefined>;
  /**
   * Resolves, to the object's version, once the store has checked the bytes and made them durable. The object appears
   * whole or not at all. A retry that meets this call's own bytes is a success, not a conflict.
   * Only an object of up to `PART_BYTES` has a version that `ifVersion` is sure to match.
   */
  put(key: string, body: Buffer | ByteSource, options?: PutOptions): Promise<string>;
  /** Every object under the prefix, at any depth, in the order of their keys. Across folders, some servers differ. */
  list(prefix: string, options?: ListOptions): AsyncIterable<ObjectInfo>;
  /** The prefixes one level down that hold objects, such as "a/b/" for "a/". An emptied one may linger. */
  listFolders(prefix: string, options?: CallOptions): AsyncIterable<string>;
  /** Succeeds if there is no such object. */
  delete(key: string, options?: CallOptions): Promise<void>;
  /** Ends the calls that are running and releases every handle. */
  close(): void;
}

/** A larger object is uploaded in parts of this size. A store holds four parts in memory at most. */
export const PART_BYTES = 8 * 1024 * 1024;
export const MAX_READ_BYTES = 256 * 1024 * 1024;

export interface ReadableFile {
  read(into: Buffer, position: number): Promise<number>;
}

/** `size` bytes of an open file, from `start`. */
export function fileRange(file: ReadableFile, start: number, size: number): ByteSource {
  return {
    size,
    async read(into, position) {
      const count = await file.read(into, start + position);
      if (count < into.length)
        throw new Error(`the file ends ${size - position - count} bytes too soon to upload`);
    },
  };
}
