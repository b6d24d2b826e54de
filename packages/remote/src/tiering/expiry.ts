import type { TopicConfig } from "@millrace/metadata";
import type { Manifest, RemoteSegment } from "../layout/manifest.ts";
import type { PartitionObjects } from "../layout/partition-objects.ts";

/** Applies retention.ms and retention.bytes to one partition's remote records, a block at a time. */
export class Expiry {
  readonly #objects: PartitionObjects;
  /** The first segment as it was last found, which saves reading its page in every round. */
  #oldest: { readonly segment: RemoteSegment; readonly listedIn: string | undefined } | undefined;

  constructor(objects: PartitionObjects) {
    this.#objects = objects;
  }

  /** The offset below which the records have expired. `localBytes` are those after the manifest's end. */
  async expiredBelow(
    manifest: Manifest,
    config: TopicConfig,
    localBytes: number,
    nowMs: number,
  ): Promise<number> {
    const { retentionMs, retentionBytes } = config;
    const oldestMs = retentionMs >= 0 ? nowMs - retentionMs : -Infinity;
    let excessBytes = retentionBytes >= 0 ? manifest.sizeBytes + localBytes - retentionBytes : -1;
    let offset = manifest.startOffset;
    for await (const segment of this.#segments(manifest)) {
      for (const { sizeBytes, endOffset, maxTimestamp } of segment.blocks) {
        const newestMs = maxTimestamp >= 0 ? maxTimestamp : segment.uploadedMs;
        if (endOffset > offset && sizeBytes > excessBytes && newestMs >= oldestMs) return offset;
        excessBytes -= sizeBytes;
        offset = Math.max(offset, Math.min(endOffset, segment.endOffset));
      }
    }
    return offset;
  }

  async *#segments(manifest: Manifest): AsyncGenerator<RemoteSegment> {
    const listedIn = manifest.pages[0]?.name;
    const isCurrent = listedIn !== undefined && this.#oldest?.listedIn === listedIn;
    const known = isCurrent ? this.#oldest?.segment : undefined;
    const holdsStart =
      known !== undefined &&
      known.baseOffset <= manifest.startOffset &&
      manifest.startOffset < known.endOffset;
    if (holdsStart) yield known;
    for await (const segment of this.#objects.segments(manifest, holdsStart ? known.endOffset : undefined)) {
      this.#oldest = { segment, listedIn };
      yield segment;
    }
  }
}
