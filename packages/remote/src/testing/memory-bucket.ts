import { createHash } from "node:crypto";
import { type Clock, type Random, sleep } from "@millrace/runtime";
import {
  type Backend,
  type Condition,
  type ListRequest,
  PAGE_SIZE,
  type Page,
  type Upload,
} from "../stores/backend.ts";
import type { ObjectInfo } from "../stores/object-store.ts";
import type { StoreHost } from "../stores/requester.ts";
import { RetryingStore } from "../stores/retrying-store.ts";
import { conflictError, StoreError } from "../stores/store-error.ts";

export interface MemoryObject {
  readonly bytes: Buffer;
  readonly modifiedMs: number;
}

/** Each rate is the share of requests, from 0 to 1. */
export interface BucketFaults {
  readonly isDown?: boolean;
  /** A request, and then its reply, each take a random time of up to half of this. */
  readonly maxDelayMs?: number;
  /** The request fails and does nothing. */
  readonly failureRate?: number;
  /** The request takes effect, but fails. */
  readonly lostReplyRate?: number;
  /** A change fails, and takes effect up to `MAX_LATE_MS` later. */
  readonly lateWriteRate?: number;
}

export const MAX_LATE_MS = 10_000;
const URL = "memory://bucket";
const TIMEOUT_MS = 30_000;

/** A store's server, in memory and on any clock. Without `maxDelayMs`, a request succeeds while the clock stands still. */
export class MemoryBucket {
  readonly objects = new Map<string, MemoryObject>();
  readonly uploads = new Map<
    string,
    { readonly key: string; readonly startedMs: number; readonly parts: Buffer[] }
  >();
  faults: BucketFaults = {};
  readonly #clock: Clock;
  readonly #random: Random;
  #uploadCount = 0;

  constructor({ clock, random }: { clock: Clock; random: Random }) {
    this.#clock = clock;
    this.#random = random;
  }

  /** One client of it. A request that has been sent goes on when its client dies. */
  open(host: StoreHost, timeoutMs = TIMEOUT_MS): RetryingStore {
    return new RetryingStore(this.backend(), host, timeoutMs);
  }

  backend(): Backend {
    const read = <Result>(action: () => Result): Promise<Result> => this.#serve(async () => action(), false);
    const change = <Result>(action: () => Result): Promise<Result> => this.#serve(async () => action(), true);
    const whenFound = <Result>(
      key: string,
      use: (object: MemoryObject) => Result,
    ): Promise<Result | undefined> =>
      read(() => {
        const object = this.objects.get(key);
        return object && use(object);
      });
    return {
      url: URL,
      needsProbe: false,
      get: (key) => whenFound(key, ({ bytes }) => ({ bytes: copyOf(bytes), version: versionOf(bytes) })),
      getRange: (key, position, into) =>
        whenFound(key, ({ bytes }) => into.subarray(0, bytes.subarray(position).copy(into))),
      head: (key) => whenFound(key, (object) => infoOf(key, object)),
      put: (key, given, condition) => {
        const bytes = copyOf(given);
        return change(() => this.#write(key, bytes, condition));
      },
      startUpload: (key) =>
        change(() => {
          const id = String(++this.#uploadCount);
          this.uploads.set(id, { key, startedMs: this.#clock.nowMs(), parts: [] });
          return { key, id };
        }),
      putPart: (upload, index, given) => {
        const bytes = copyOf(given);
        return change(() => {
          this.#partsOf(upload)[index] = bytes;
          return String(index);
        });
      },
      completeUpload: (upload, _tags, condition) =>
        change(() => {
          const version = this.#write(upload.key, Buffer.concat(this.#partsOf(upload)), condition);
          this.uploads.delete(upload.id);
          return version;
        }),
      abortUpload: ({ id }) => change(() => void this.uploads.delete(id)),
      listUploads: ({ prefix }) =>
        read(() => ({
          items: [...this.uploads].flatMap(([id, { key, startedMs }]) =>
            key.startsWith(prefix) ? { key, id, startedMs } : [],
          ),
          next: undefined,
        })),
      list: (request) => read(() => this.#list(request)),
      listFolders: ({ prefix }) => read(() => ({ items: this.#foldersUnder(prefix), next: undefined })),
      delete: (key) => change(() => void this.objects.delete(key)),
    };
  }

  async #serve<Result>(action: () => Promise<Result>, isChange: boolean): Promise<Result> {
    await this.#travel();
    const { isDown, failureRate, lostReplyRate, lateWriteRate } = this.faults;
    if (isDown || this.#happens(failureRate)) throw new Error("the store is down");
    if (isChange && this.#happens(lateWriteRate)) {
      this.#clock.after(this.#random.fraction() * MAX_LATE_MS, () => void Promise.allSettled([action()]));
      throw new Error("the connection was cut");
    }
    const isReplyLost = this.#happens(lostReplyRate);
    const result = action();
    await Promise.allSettled([result]);
    await this.#travel();
    if (isReplyLost) throw new Error("the connection was cut");
    return result;
  }

  async #travel(): Promise<void> {
    const { maxDelayMs } = this.faults;
    if (maxDelayMs) await sleep(this.#clock, (this.#random.fraction() * maxDelayMs) / 2);
  }

  #happens(rate = 0): boolean {
    return rate > 0 && this.#random.fraction() < rate;
  }

  #write(key: string, bytes: Buffer, { ifAbsent, ifVersion }: Condition): string {
    const old = this.objects.get(key);
    if ((ifAbsent && old) || (ifVersion !== undefined && ifVersion !== (old && versionOf(old.bytes))))
      throw conflictError(URL, key);
    this.objects.set(key, { bytes, modifiedMs: this.#clock.nowMs() });
    return versionOf(bytes);
  }

  #partsOf({ key, id }: Upload): Buffer[] {
    const upload = this.uploads.get(id);
    if (upload === undefined) throw new StoreError("missing", `${URL}/${key}: the upload is not known.`);
    return upload.parts;
  }

  #list({ prefix, startAfter = "", from = startAfter }: ListRequest): Page<ObjectInfo> {
    const all = [...this.objects]
      .filter(([key]) => key.startsWith(prefix) && key > from)
      .sort(([a], [b]) => (a < b ? -1 : 1));
    const items = all.slice(0, PAGE_SIZE).map(([key, object]) => infoOf(key, object));
    return { items, next: all.length > PAGE_SIZE ? items.at(-1)?.key : undefined };
  }

  #foldersUnder(prefix: string): string[] {
    const keys = [...this.objects.keys()].filter(
      (key) => key.startsWith(prefix) && key.includes("/", prefix.length),
    );
    return [...new Set(keys.map((key) => key.slice(0, key.indexOf("/", prefix.length) + 1)))].sort();
  }
}

const copyOf = (bytes: Buffer): Buffer => Buffer.from(new Uint8Array(bytes).buffer);
const versionOf = (bytes: Buffer): string => createHash("sha256").update(bytes).digest("hex");
const infoOf = (key: string, { bytes, modifiedMs }: MemoryObject): ObjectInfo => ({
  key,
  size: bytes.length,
  modifiedMs,
});
