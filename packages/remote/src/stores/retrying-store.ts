import { invariant } from "@millrace/runtime";
import type { Backend, Page } from "./backend.ts";
import { checkKey, checkPrefix, isKey } from "./keys.ts";
import {
  type ByteSource,
  type CallOptions,
  type ListOptions,
  MAX_READ_BYTES,
  type ObjectInfo,
  type ObjectStore,
  type PutOptions,
  type RangeOptions,
  type VersionedObject,
} from "./object-store.ts";
import { ObjectWriter } from "./object-writer.ts";
import { PartBuffers } from "./part-buffers.ts";
import { Requester, type StoreHost, type StoreRequest } from "./requester.ts";
import { StoreError, tooLargeError } from "./store-error.ts";

/** The `ObjectStore` of any backend. */
export class RetryingStore implements ObjectStore {
  readonly url: string;
  readonly needsProbe: boolean;
  readonly #backend: Backend;
  readonly #host: StoreHost;
  readonly #requester: Requester;
  readonly #buffers = new PartBuffers();

  constructor(backend: Backend, host: StoreHost, timeoutMs: number) {
    this.url = backend.url;
    this.needsProbe = backend.needsProbe;
    this.#backend = backend;
    this.#host = host;
    this.#requester = new Requester(backend.url, host, timeoutMs);
  }

  /** Creates a missing folder, and must come before the first write to one. A bucket has to exist. */
  async prepare({ signal }: CallOptions = {}): Promise<void> {
    const send = this.#backend.prepare?.bind(this.#backend);
    if (send !== undefined) await this.#requester.run({ operation: "put", key: "", signal, send });
  }

  async get(key: string, options?: CallOptions): Promise<VersionedObject | undefined> {
    const found = await this.#request("get", key, options, (signal) => this.#backend.get(key, signal));
    this.#count("read", found?.bytes.length ?? 0);
    return found;
  }

  async getRange(key: string, position: number, length: number, options?: RangeOptions): Promise<Buffer> {
    invariant(
      Number.isSafeInteger(position + length) && position >= 0 && length >= 0,
      "a range is two whole numbers",
    );
    if (length > MAX_READ_BYTES) throw tooLargeError(this.url, key, length);
    if (length === 0) return Buffer.alloc(0);
    let unused = options?.into?.subarray(0, length);
    const bytes = await this.#request("get", key, options, (signal) => {
      const into = unused ?? Buffer.allocUnsafeSlow(length);
      unused = undefined;
      return this.#backend.getRange(key, position, into, signal);
    });
    if (bytes === undefined) throw new StoreError("missing", `${this.url}/${key} is missing.`);
    if (bytes.length < length)
      throw new StoreError("damaged", `${this.url}/${key} ends before byte ${position + length}.`);
    this.#count("read", length);
    return bytes;
  }

  head(key: string, options?: CallOptions): Promise<ObjectInfo | undefined> {
    return this.#request("head", key, options, (signal) => this.#backend.head(key, signal));
  }

  async put(key: string, body: Buffer | ByteSource, options: PutOptions = {}): Promise<string> {
    checkKey(this.url, key);
    const parts = {
      backend: this.#backend,
      requester: this.#requester,
      buffers: this.#buffers,
      reader: this,
    };
    const version = await new ObjectWriter(parts, key, options).write(body);
    this.#count("written", Buffer.isBuffer(body) ? body.length : body.size);
    return version;
  }

  /** It leaves out what has a key that no store would accept, since that is somebody else's. */
  async *list(prefix: string, { startAfter, signal }: ListOptions = {}): AsyncIterable<ObjectInfo> {
    const all = this.#pages(prefix, signal, (from, limit) =>
      this.#backend.list({ prefix, startAfter, from }, limit),
    );
    for await (const object of all) if (isKey(object.key)) yield object;
  }

  async *listFolders(prefix: string, { signal }: CallOptions = {}): AsyncIterable<string> {
    const all = this.#pages(prefix, signal, (from, limit) =>
      this.#backend.listFolders({ prefix, from }, limit),
    );
    for await (const folder of all) if (isKey(folder.slice(0, -1))) yield folder;
  }

  delete(key: string, options?: CallOptions): Promise<void> {
    return this.#request("delete", key, options, (signal) => this.#backend.delete(key, signal));
  }

  /** Aborts the unfinished uploads under the prefix that began before the time, and counts them. */
  async abortUploads(prefix: string, beforeMs: number): Promise<number> {
    const all = this.#pages(prefix, undefined, (from, limit) =>
      this.#backend.listUploads({ prefix, from }, limit),
    );
    let count = 0;
    for await (const upload of all) {
      if (upload.startedMs >= beforeMs) continue;
      const send = (signal: AbortSignal): Promise<void> => this.#backend.abortUpload(upload, signal);
      await this.#requester.run({ operation: "multipart", key: upload.key, signal: undefined, send });
      count++;
    }
    return count;
  }

  close(): void {
    this.#requester.close();
    this.#backend.close?.();
  }

  async #request<Result>(
    operation: StoreRequest<Result>["operation"],
    key: string,
    options: CallOptions | undefined,
    send: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    checkKey(this.url, key);
    return this.#requester.run({ operation, key, signal: options?.signal, send });
  }

  async *#pages<Item>(
    prefix: string,
    signal: AbortSignal | undefined,
    read: (from: string | undefined, signal: AbortSignal) => Promise<Page<Item>>,
  ): AsyncIterable<Item> {
    checkPrefix(this.url, prefix);
    let from: string | undefined;
    do {
      const send = read.bind(undefined, from);
      const page: Page<Item> = await this.#requester.run({ operation: "list", key: prefix, signal, send });
      yield* page.items;
      from = page.next;
    } while (from !== undefined);
  }

  #count(direction: "read" | "written", bytes: number): void {
    this.#host.metrics.counter("millrace_remote_store_bytes_total", direction).add(bytes);
  }
}
