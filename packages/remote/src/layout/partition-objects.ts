import { crc32c } from "@millrace/records";
import { type AbortEntry, decodeAbortEntries } from "@millrace/storage";
import type { CallOptions, ObjectStore } from "../stores/object-store.ts";
import { StoreError } from "../stores/store-error.ts";
import { decodeDocument } from "./documents.ts";
import { dataKey, manifestName, manifestPrefix, type PartitionId, parseManifestKey } from "./keys.ts";
import { type Extent, indexOf, type Manifest, type RemoteSegment, totalBytes } from "./manifest.ts";

/** A leader deletes old manifests, so the latest may go between a listing and its reading. */
const MANIFEST_TRIES = 3;

export interface StoredManifest {
  readonly sequence: number;
  readonly manifest: Manifest;
}

/** Reads one partition's objects, and checks them. Every method rejects with a StoreError. */
export class PartitionObjects {
  readonly store: ObjectStore;
  readonly id: PartitionId;
  readonly call: CallOptions;

  constructor(store: ObjectStore, id: PartitionId, call: CallOptions = {}) {
    this.store = store;
    this.id = id;
    this.call = call;
  }

  /** Rising. The last is the one in force. */
  async manifestSequences(): Promise<number[]> {
    const sequences: number[] = [];
    for await (const { key } of this.store.list(manifestPrefix(this.id), this.call)) {
      const sequence = parseManifestKey(key);
      if (sequence !== undefined) sequences.push(sequence);
    }
    return sequences;
  }

  async latestManifest(): Promise<StoredManifest | undefined> {
    for (let tries = 1; ; tries++) {
      const sequence = (await this.manifestSequences()).at(-1);
      if (sequence === undefined) return undefined;
      const key = manifestPrefix(this.id) + manifestName(sequence);
      const manifest = await this.manifestAt(key);
      if (manifest !== undefined) return { sequence, manifest };
      if (tries === MANIFEST_TRIES) throw this.#missing(key);
    }
  }

  async manifestAt(key: string): Promise<Manifest | undefined> {
    const found = await this.store.get(key, this.call);
    return found && decodeDocument("manifest", found.bytes, this.#nameOf(key));
  }

  async page({ name }: Extent): Promise<readonly RemoteSegment[]> {
    const key = dataKey(this.id, name, "page");
    const found = await this.store.get(key, this.call);
    if (found === undefined) throw this.#missing(key);
    return decodeDocument("segments", found.bytes, this.#nameOf(key));
  }

  /** The segments that end above an offset, in order. It holds one page at a time. */
  async *segments(manifest: Manifest, fromOffset = manifest.startOffset): AsyncGenerator<RemoteSegment> {
    for (const page of manifest.pages.slice(indexOf(manifest.pages, fromOffset))) {
      const segments = await this.page(page);
      yield* segments.slice(indexOf(segments, fromOffset));
    }
    yield* manifest.segments.slice(indexOf(manifest.segments, fromOffset));
  }

  /** Some consecutive blocks, with one request. */
  async blocks(
    segment: RemoteSegment,
    first = 0,
    count = segment.blocks.length,
    into?: Buffer,
  ): Promise<Buffer[]> {
    const key = dataKey(this.id, segment.name, "log");
    const wanted = segment.blocks.slice(first, first + count);
    const position = totalBytes(segment.blocks.slice(0, first));
    const bytes = await this.store.getRange(key, position, totalBytes(wanted), { ...this.call, into });
    let at = 0;
    return wanted.map(({ sizeBytes, crc }) => {
      at += sizeBytes;
      return this.#checked(key, bytes.subarray(at - sizeBytes, at), crc);
    });
  }

  /** The aborted transactions that overlap the segment. */
  async aborted({ name, aborted }: RemoteSegment): Promise<AbortEntry[]> {
    if (aborted === undefined) return [];
    const key = dataKey(this.id, name, "txnindex");
    const bytes = await this.store.getRange(key, 0, aborted.sizeBytes, this.call);
    return decodeAbortEntries(this.#checked(key, bytes, aborted.crc));
  }

  #checked(key: string, bytes: Buffer, crc: number): Buffer {
    if (crc32c(bytes) === crc) return bytes;
    throw new StoreError("damaged", `${this.#nameOf(key)} is damaged: it does not match its checksum.`);
  }

  #missing(key: string): StoreError {
    return new StoreError("missing", `${this.#nameOf(key)} is missing.`);
  }

  #nameOf(key: string): string {
    return `The object ${key} in ${this.store.url}`;
  }
}
