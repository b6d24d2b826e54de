import type { ObjectInfo, PutOptions, VersionedObject } from "./object-store.ts";

export type Condition = Pick<PutOptions, "ifAbsent" | "ifVersion">;

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Asks for the next page. Undefined on the last. */
  readonly next: string | undefined;
}

export interface ListRequest {
  readonly prefix: string;
  readonly startAfter?: string | undefined;
  /** The `next` of the page before. */
  readonly from: string | undefined;
}

export interface Upload {
  readonly key: string;
  readonly id: string;
}

export interface StartedUpload extends Upload {
  readonly startedMs: number;
}

export const PAGE_SIZE = 1000;

/**
 * One try at each request to one kind of store. `RetryingStore` makes an `ObjectStore` of it.
 * An error that is no `StoreError` counts as `unavailable`.
 */
export interface Backend {
  /** With no final slash. */
  readonly url: string;
  /** Whether it is some other maker's server, which may ignore the conditions of a write. */
  readonly needsProbe: boolean;
  /** Creates what must exist before the first write, where that is the store's job. */
  prepare?(signal: AbortSignal): Promise<void>;
  get(key: string, signal: AbortSignal): Promise<VersionedObject | undefined>;
  /** Gives the part of `into` that it filled, which is all of it unless the object ends sooner. */
  getRange(key: string, position: number, into: Buffer, signal: AbortSignal): Promise<Buffer | undefined>;
  head(key: string, signal: AbortSignal): Promise<ObjectInfo | undefined>;
  put(key: string, bytes: Buffer, condition: Condition, signal: AbortSignal): Promise<string>;
  startUpload(key: string, signal: AbortSignal): Promise<Upload>;
  /** Parts count from 0. Gives the tag by which `completeUpload` names the part. An unknown upload is `missing`. */
  putPart(upload: Upload, index: number, bytes: Buffer, signal: AbortSignal): Promise<string>;
  completeUpload(
    upload: Upload,
    tags: readonly string[],
    condition: Condition,
    signal: AbortSignal,
  ): Promise<string>;
  /** Succeeds if there is no such upload. */
  abortUpload(upload: Upload, signal: AbortSignal): Promise<void>;
  listUploads(request: ListRequest, signal: AbortSignal): Promise<Page<StartedUpload>>;
  list(request: ListRequest, signal: AbortSignal): Promise<Page<ObjectInfo>>;
  listFolders(request: ListRequest, signal: AbortSignal): Promise<Page<string>>;
  delete(key: string, signal: AbortSignal): Promise<void>;
  close?(): void;
}
