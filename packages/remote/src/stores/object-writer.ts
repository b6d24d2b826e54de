import { invariant, unlessAborted } from "@millrace/runtime";
import type { Backend, Condition, Upload } from "./backend.ts";
import { type ByteSource, type ObjectStore, PART_BYTES, type PutOptions } from "./object-store.ts";
import { MAX_PARTS_IN_MEMORY, type PartBuffer, type PartBuffers } from "./part-buffers.ts";
import { type LinkedController, linkedController, type Requester } from "./requester.ts";
import { isStoreError, StoreError } from "./store-error.ts";

export interface WriterParts {
  readonly backend: Backend;
  readonly requester: Requester;
  readonly buffers: PartBuffers;
  readonly reader: Pick<ObjectStore, "get" | "getRange" | "head">;
}

const MAX_PARTS = 10_000;

/** One call of `put`. */
export class ObjectWriter {
  readonly #parts: WriterParts;
  readonly #key: string;
  readonly #condition: Condition;
  readonly #call: LinkedController;
  readonly #sourceReads = new Set<Promise<void>>();
  /** A request that makes the object appear has been sent, and is not known to have failed. */
  #mayHaveWritten = false;

  constructor(parts: WriterParts, key: string, { ifAbsent, ifVersion, signal }: PutOptions) {
    invariant(!ifAbsent || ifVersion === undefined, "a write has one condition at most");
    this.#parts = parts;
    this.#key = key;
    this.#condition = { ifAbsent, ifVersion };
    this.#call = linkedController(signal);
  }

  async write(body: Buffer | ByteSource): Promise<string> {
    try {
      return await unlessAborted(this.#write(body), this.#call.signal);
    } catch (error) {
      this.#call.abort(error);
      // The caller may close the source as soon as this returns.
      await Promise.allSettled(this.#sourceReads);
      if (!isStoreError(error) || !this.#mayHaveWritten) throw error;
      throw new StoreError(error.kind, error.message, { cause: error.cause, mayHaveWritten: true });
    } finally {
      this.#call.unlink();
    }
  }

  #write(body: Buffer | ByteSource): Promise<string> {
    if (Buffer.isBuffer(body))
      return body.length <= PART_BYTES ? this.#putWhole(body) : this.#putInParts(bufferSource(body));
    if (body.size > PART_BYTES) return this.#putInParts(body);
    return this.#withPart(body, 0, ({ bytes, discard }) => {
      discard();
      return this.#putWhole(bytes);
    });
  }

  async #putWhole(bytes: Buffer): Promise<string> {
    const { backend, reader } = this.#parts;
    try {
      return await this.#publish("put", (signal) => backend.put(this.#key, bytes, this.#condition, signal));
    } catch (error) {
      if (!this.#mayHaveWritten || !isStoreError(error, "conflict")) throw error;
      const found = await reader.get(this.#key, this.#call);
      if (found?.bytes.equals(bytes)) return found.version;
      throw error;
    }
  }

  async #putInParts(source: ByteSource): Promise<string> {
    invariant(source.size <= MAX_PARTS * PART_BYTES, `an object has at most ${MAX_PARTS} parts`);
    const { backend, requester } = this.#parts;
    const request = { operation: "multipart", key: this.#key, signal: this.#call.signal } as const;
    const upload = await requester.run({
      ...request,
      send: (signal) => backend.startUpload(this.#key, signal),
    });
    try {
      return await this.#complete(upload, source, await this.#sendParts(upload, source));
    } catch (error) {
      // If this fails too, the search for abandoned uploads finds it later.
      void Promise.allSettled([
        requester.run({
          ...request,
          signal: undefined,
          send: (signal) => backend.abortUpload(upload, signal),
        }),
      ]);
      if (!isStoreError(error, "missing")) throw error;
      throw new StoreError("unavailable", `${backend.url}/${this.#key}: the store dropped the upload.`, {
        cause: error,
      });
    }
  }

  async #sendParts(upload: Upload, source: ByteSource): Promise<string[]> {
    const { backend, requester } = this.#parts;
    const tags = Array<string>(Math.ceil(source.size / PART_BYTES));
    let next = 0;
    const sendRemaining = async (): Promise<void> => {
      while (next < tags.length) {
        const index = next++;
        tags[index] = await this.#withPart(source, index * PART_BYTES, ({ bytes, discard }) =>
          requester.run({
            operation: "put",
            key: this.#key,
            signal: this.#call.signal,
            send: (signal) => backend.putPart(upload, index, bytes, signal),
            onUnanswered: discard,
          }),
        );
      }
    };
    await Promise.all(Array.from({ length: MAX_PARTS_IN_MEMORY }, sendRemaining));
    return tags;
  }

  async #complete(upload: Upload, source: ByteSource, tags: readonly string[]): Promise<string> {
    const { backend, reader } = this.#parts;
    let version: string;
    try {
      version = await this.#publish("multipart", (signal) =>
        backend.completeUpload(upload, tags, this.#condition, signal),
      );
    } catch (error) {
      const mayBeOwn = this.#mayHaveWritten && isStoreError(error, "conflict", "missing");
      if (mayBeOwn && (await this.#isStored(source))) return upload.id;
      throw error;
    }
    this.#mayHaveWritten = true;
    const size = (await reader.head(this.#key, this.#call))?.size ?? 0;
    if (size === source.size) return version;
    throw new StoreError(
      "damaged",
      `${backend.url}/${this.#key} has ${size} bytes after an upload of ${source.size}.`,
    );
  }

  #publish(operation: "put" | "multipart", send: (signal: AbortSignal) => Promise<string>): Promise<string> {
    const onUnanswered = (): void => {
      this.#mayHaveWritten = true;
    };
    return this.#parts.requester.run({
      operation,
      key: this.#key,
      signal: this.#call.signal,
      send,
      onUnanswered,
    });
  }

  async #isStored(source: ByteSource): Promise<boolean> {
    const { reader } = this.#parts;
    if ((await reader.head(this.#key, this.#call))?.size !== source.size) return false;
    for (let position = 0; position < source.size; position += PART_BYTES) {
      const isEqual = await this.#withPart(source, position, async ({ bytes }) =>
        bytes.equals(await reader.getRange(this.#key, position, bytes.length, this.#call)),
      );
      if (!isEqual) return false;
    }
    return true;
  }

  #withPart<Result>(
    source: ByteSource,
    position: number,
    work: (part: PartBuffer) => Promise<Result>,
  ): Promise<Result> {
    const size = Math.min(PART_BYTES, source.size - position);
    return this.#parts.buffers.use(size, this.#call.signal, async (part) => {
      const reading = source.read(part.bytes, position);
      this.#sourceReads.add(reading);
      await reading;
      this.#sourceReads.delete(reading);
      return work(part);
    });
  }
}

function bufferSource(bytes: Buffer): ByteSource {
  return { size: bytes.length, read: async (into, position) => void bytes.copy(into, 0, position) };
}
