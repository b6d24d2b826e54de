import { crc32c } from "@millrace/records";
import type { PartitionId } from "../layout/keys.ts";
import type { CallOptions, ObjectStore } from "../stores/object-store.ts";
import { StoreError } from "../stores/store-error.ts";
import { inOrder } from "./chunks.ts";
import { type Chunk, chunksPrefix, type ListedChunk, parseChunk } from "./keys.ts";
import { objectName } from "./point.ts";

/** Those of one generation, or of all. */
export async function listChunks(
  store: ObjectStore,
  id: PartitionId,
  generation: string | undefined,
  call?: CallOptions,
): Promise<ListedChunk[]> {
  const chunks: ListedChunk[] = [];
  for await (const object of store.list(chunksPrefix(id, generation), call)) {
    const chunk = parseChunk(object);
    if (chunk !== undefined) chunks.push(chunk);
  }
  return inOrder(chunks);
}

export async function readChunk(store: ObjectStore, chunk: Chunk, call?: CallOptions): Promise<Buffer> {
  const { key, sizeBytes, crc } = chunk;
  const bytes = sizeBytes === 0 ? Buffer.alloc(0) : await store.getRange(key, 0, sizeBytes, call);
  if (crc32c(bytes) === crc) return bytes;
  throw new StoreError("damaged", `${objectName(store, key)} is damaged: it does not match its checksum.`);
}
