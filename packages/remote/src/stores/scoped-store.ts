import type {
  ByteSource,
  CallOptions,
  ListOptions,
  ObjectInfo,
  ObjectStore,
  PutOptions,
  RangeOptions,
  VersionedObject,
} from "./object-store.ts";

export interface Scope {
  /** Empty, or ending in a slash. */
  readonly prefix: string;
  /** Every read and listing waits for it, and fails if it rejects. */
  readonly beforeRead?: ((signal: AbortSignal | undefined) => Promise<void>) | undefined;
  /** Every write and deletion waits for it, and fails if it rejects. */
  beforeChange(signal: AbortSignal | undefined): Promise<void>;
  onClose?(): void;
}

/** The part of a store that lies under a prefix. No key can lead out of it. */
export class ScopedStore implements ObjectStore {
  readonly url: string;
  readonly #store: ObjectStore;
  readonly #scope: Scope;
  readonly #prefix: string;

  constructor(store: ObjectStore, scope: Scope) {
    this.url = `${store.url}/${scope.prefix}`.slice(0, -1);
    this.#store = store;
    this.#scope = scope;
    this.#prefix = scope.prefix;
  }

  async get(key: string, options?: CallOptions): Promise<VersionedObject | undefined> {
    await this.#scope.beforeRead?.(options?.signal);
    return this.#store.get(this.#prefix + key, options);
  }

  async getRange(key: string, position: number, length: number, options?: RangeOptions): Promise<Buffer> {
    await this.#scope.beforeRead?.(options?.signal);
    return this.#store.getRange(this.#prefix + key, position, length, options);
  }

  async head(key: string, options?: CallOptions): Promise<ObjectInfo | undefined> {
    await this.#scope.beforeRead?.(options?.signal);
    const found = await this.#store.head(this.#prefix + key, options);
    return found && { ...found, key };
  }

  async put(key: string, body: Buffer | ByteSource, options?: PutOptions): Promise<string> {
    await this.#scope.beforeChange(options?.signal);
    return this.#store.put(this.#prefix + key, body, options);
  }

  async *list(prefix: string, { startAfter, signal }: ListOptions = {}): AsyncIterable<ObjectInfo> {
    await this.#scope.beforeRead?.(signal);
    const options = { startAfter: startAfter === undefined ? undefined : this.#prefix + startAfter, signal };
    for await (const object of this.#store.list(this.#prefix + prefix, options))
      yield { ...object, key: object.key.slice(this.#prefix.length) };
  }

  async *listFolders(prefix: string, options?: CallOptions): AsyncIterable<string> {
    await this.#scope.beforeRead?.(options?.signal);
    for await (const folder of this.#store.listFolders(this.#prefix + prefix, options))
      yield folder.slice(this.#prefix.length);
  }

  async delete(key: string, options?: CallOptions): Promise<void> {
    await this.#scope.beforeChange(options?.signal);
    return this.#store.delete(this.#prefix + key, options);
  }

  close(): void {
    this.#scope.onClose?.();
    this.#store.close();
  }
}
