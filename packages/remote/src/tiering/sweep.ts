import {
  cutPrefix,
  type DataKind,
  type DataName,
  dataPrefix,
  parseDataKey,
  parseManifestKey,
} from "../layout/keys.ts";
import { type Extent, indexOf, type Manifest, type RemoteSegment } from "../layout/manifest.ts";
import type { PartitionObjects } from "../layout/partition-objects.ts";

type Found = DataName & { readonly name: string; readonly kind: DataKind };

/** Says whether a manifest lists an object. It holds one page, so ask in the order of offsets. */
class Listing {
  readonly #objects: PartitionObjects;
  readonly #manifest: Manifest;
  #loaded: { readonly page: Extent; readonly segments: readonly RemoteSegment[] } | undefined;

  constructor(objects: PartitionObjects, manifest: Manifest) {
    this.#objects = objects;
    this.#manifest = manifest;
  }

  async has({ name, kind, baseOffset, endOffset }: Found): Promise<boolean> {
    const manifest = this.#manifest;
    const offset = Math.max(baseOffset, manifest.startOffset);
    if (offset >= Math.min(endOffset, manifest.endOffset)) return false;
    const page = manifest.pages[indexOf(manifest.pages, offset)];
    if (kind === "page") return page?.name === name;
    const segments = page === undefined ? manifest.segments : await this.#segmentsOf(page);
    return segments[indexOf(segments, offset)]?.name === name;
  }

  async #segmentsOf(page: Extent): Promise<readonly RemoteSegment[]> {
    if (this.#loaded?.page !== page) this.#loaded = { page, segments: await this.#objects.page(page) };
    return this.#loaded.segments;
  }
}

/**
 * Deletes the objects that begin below an offset and that nothing needs: expired ones and abandoned uploads.
 * `manifest` is the last that the writer of `term` stored. Its successors list only what that lists and what they upload
 * in later terms, so this is safe even if the writer has been deposed. None of its own uploads may be under way.
 */
export async function sweep(
  objects: PartitionObjects,
  manifest: Manifest,
  term: number,
  below: number,
): Promise<void> {
  const { store, id, call } = objects;
  const listings = [new Listing(objects, manifest)];
  for await (const { key } of store.list(cutPrefix(id), call)) {
    const setAside = parseManifestKey(key) === undefined ? undefined : await objects.manifestAt(key);
    if (setAside !== undefined) listings.push(new Listing(objects, setAside));
  }
  const isNeeded = async (found: Found): Promise<boolean> => {
    if (found.term > term) return true;
    if (
      manifest.retired.some(
        (range) => range.baseOffset < found.endOffset && found.baseOffset < range.endOffset,
      )
    )
      return true;
    for (const listing of listings) if (await listing.has(found)) return true;
    return false;
  };
  for await (const { key } of store.list(dataPrefix(id), call)) {
    const found = parseDataKey(key);
    if (found === undefined) continue;
    if (found.baseOffset >= below) return;
    if (!(await isNeeded(found))) await store.delete(key, call);
  }
}
