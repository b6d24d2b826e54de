import type { Random } from "@millrace/runtime";
import { encodeDocument } from "../layout/documents.ts";
import { cutPrefix, dataKey, dataName, manifestName, manifestPrefix, topicKey } from "../layout/keys.ts";
import { type Manifest, pageExtent } from "../layout/manifest.ts";
import type { PartitionObjects, StoredManifest } from "../layout/partition-objects.ts";
import { isStoreError, StoreError } from "../stores/store-error.ts";

/** So that a listing that races with a write and a deletion still shows one. */
const KEPT_MANIFESTS = 2;

/**
 * Changes a partition's manifest. Manifests are numbered, a number can be written only once, and the highest is in
 * force. So once another writer has taken over, every write of this one fails. After any failure this one must take
 * over again, since the write may have succeeded or may yet.
 */
export class ManifestWriter {
  /** The number of the manifest with which it took over. Objects that a later writer uploads have a higher one. */
  term = 0;
  readonly #objects: PartitionObjects;
  readonly #leaderEpoch: number;
  readonly #random: Random;
  readonly #segmentsPerPage: number;
  /** Of its last write. Undefined unless that is known to have been the latest. */
  #sequence: number | undefined;

  constructor(objects: PartitionObjects, leaderEpoch: number, random: Random, segmentsPerPage: number) {
    this.#objects = objects;
    this.#leaderEpoch = leaderEpoch;
    this.#random = random;
    this.#segmentsPerPage = segmentsPerPage;
  }

  get hasTakenOver(): boolean {
    return this.#sequence !== undefined;
  }

  /** `latest` has the number 0 for a partition that has no manifest yet. */
  async takeOver(latest: StoredManifest): Promise<Manifest> {
    const { id } = this.#objects;
    // The objects of a deleted topic are found through this one.
    if (latest.sequence === 0)
      await this.#putUnlessPresent(
        topicKey(id.topicId),
        encodeDocument("topic", { name: latest.manifest.topic }),
      );
    this.term = latest.sequence + 1;
    return this.#write(this.term, latest.manifest);
  }

  /** Gives the manifest as it was stored. */
  async commit(manifest: Manifest): Promise<Manifest> {
    return this.#write(this.#ownSequence() + 1, await this.#withPages(manifest));
  }

  /** Keeps the objects of this manifest until an operator deletes it. */
  setAside(manifest: Manifest): Promise<void> {
    const key = cutPrefix(this.#objects.id) + manifestName(this.#ownSequence());
    return this.#putUnlessPresent(key, encodeDocument("manifest", manifest));
  }

  /** Rejects if another writer has taken over. */
  async confirm(): Promise<void> {
    const sequence = this.#ownSequence();
    if ((await this.#objects.manifestSequences()).at(-1) === sequence) return;
    this.#sequence = undefined;
    throw this.#fenced();
  }

  async #write(sequence: number, unsigned: Manifest): Promise<Manifest> {
    const { store, id, call } = this.#objects;
    const manifest = { ...unsigned, leaderEpoch: this.#leaderEpoch };
    const keyOf = (number: number): string => manifestPrefix(id) + manifestName(number);
    this.#sequence = undefined;
    await store.put(keyOf(sequence), encodeDocument("manifest", manifest), { ...call, ifAbsent: true });
    // The number may have been free only because a later writer has deleted that manifest.
    const sequences = await this.#objects.manifestSequences();
    if (sequences.at(-1) !== sequence) throw this.#fenced();
    for (const old of sequences.slice(0, -KEPT_MANIFESTS)) await store.delete(keyOf(old), call);
    this.#sequence = sequence;
    return manifest;
  }

  async #withPages(manifest: Manifest): Promise<Manifest> {
    if (manifest.segments.length < this.#segmentsPerPage) return manifest;
    const { store, id, call } = this.#objects;
    const listed = manifest.segments.slice(0, this.#segmentsPerPage);
    const extent = pageExtent(listed);
    const name = dataName(
      { ...extent, leaderEpoch: this.#leaderEpoch, term: this.term },
      this.#random.bytes(4),
    );
    await store.put(dataKey(id, name, "page"), encodeDocument("segments", listed), call);
    const pages = [...manifest.pages, { name, ...extent }];
    return this.#withPages({ ...manifest, pages, segments: manifest.segments.slice(listed.length) });
  }

  async #putUnlessPresent(key: string, bytes: Buffer): Promise<void> {
    try {
      await this.#objects.store.put(key, bytes, { ...this.#objects.call, ifAbsent: true });
    } catch (error) {
      if (!isStoreError(error, "conflict")) throw error;
    }
  }

  #ownSequence(): number {
    if (this.#sequence === undefined) throw this.#fenced();
    return this.#sequence;
  }

  #fenced(): StoreError {
    return new StoreError(
      "conflict",
      `Another leader has taken the partition over in ${this.#objects.store.url}.`,
    );
  }
}
