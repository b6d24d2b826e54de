/** What the object store must hold, given what the brokers no longer do. It looks into the bucket directly. */
import {
  dataKey,
  decodeDocument,
  type Manifest,
  manifestPrefix,
  type PartitionId,
  type RemoteSegment,
} from "@millrace/remote";
import type { MemoryBucket } from "@millrace/remote/testing";
import type { Log } from "@millrace/storage";

export function latestManifest({ objects }: MemoryBucket, id: PartitionId): Manifest | undefined {
  const prefix = manifestPrefix(id);
  let latest = "";
  for (const key of objects.keys()) if (key.startsWith(prefix) && key > latest) latest = key;
  const stored = objects.get(latest);
  return stored && decodeDocument("manifest", stored.bytes, latest);
}

/** The keys of all the data that a manifest needs, up to a page that is missing. */
export function keysOf({ objects }: MemoryBucket, id: PartitionId, manifest: Manifest): string[] {
  const keys: string[] = [];
  const add = (segments: readonly RemoteSegment[]): void => {
    for (const { name, endOffset, aborted } of segments) {
      if (endOffset <= manifest.startOffset) continue;
      keys.push(dataKey(id, name, "log"));
      if (aborted !== undefined) keys.push(dataKey(id, name, "txnindex"));
    }
  };
  for (const { name } of manifest.pages) {
    const key = dataKey(id, name, "page");
    keys.push(key);
    const page = objects.get(key);
    if (page !== undefined) add(decodeDocument("segments", page.bytes, key));
  }
  add(manifest.segments);
  return keys;
}

/** Remembers how far each partition was recorded, and says what is wrong with it now. */
export class TieringChecks {
  readonly #bucket: MemoryBucket;
  readonly #recorded = new Map<string, Manifest>();

  constructor(bucket: MemoryBucket) {
    this.#bucket = bucket;
  }

  /** `logs` are the replicas of one tiered partition that are open now. */
  problemWith(id: PartitionId, logs: readonly Log[], keepsAll: boolean): string | undefined {
    const bucket = this.#bucket;
    const manifest = latestManifest(bucket, id);
    const before = this.#recorded.get(manifestPrefix(id));
    const { startOffset = 0, endOffset = 0 } = manifest ?? {};
    if (keepsAll && startOffset > 0) return `the store has given up the records below ${startOffset}`;
    // Once all its records have expired, a new leader that has not heard so yet may upload some of them again.
    if (before !== undefined && before.startOffset < before.endOffset && endOffset < before.endOffset)
      return `the store had ${before.startOffset} to ${before.endOffset}, and its end went back to ${endOffset}`;
    // A log that has lost segments starts wherever it was left, and is not served.
    const ahead = logs.find(
      (log) => log.damage === undefined && log.localStartOffset > Math.max(endOffset, log.startOffset),
    );
    if (ahead !== undefined)
      return `a replica's segments begin at ${ahead.localStartOffset}, and the store ends at ${endOffset}`;
    if (manifest === undefined) return undefined;
    this.#recorded.set(manifestPrefix(id), manifest);
    const lost = keysOf(bucket, id, manifest).find((key) => !bucket.objects.has(key));
    return lost && `the manifest lists ${lost}, which is gone`;
  }
}
