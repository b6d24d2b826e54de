/** While a recovery is open, the store keeps each broker's source, so that they can come from many machines. */
import type { BrokerId } from "@millrace/metadata";
import { readChunks, removeChildren, writeChunks } from "../chunks.ts";
import { decodeCopy, encodeCopy } from "../image/copy-format.ts";
import type { MetadataCopy } from "../image/metadata-copy.ts";
import { RECOVERY_SOURCES_PATH } from "../layout/history.ts";
import { ZnodeJson } from "../layout/znode-json.ts";
import { ensurePath } from "../recipes.ts";
import { ANY_VERSION, type Session } from "../store.ts";
import { type RecoverySource, type SourceSummary, summarize } from "./source.ts";

const VERSION = 1;

/** A source's znode names the chunks below it, and is set once they are all there. Until then it is empty. */
interface Manifest {
  readonly summary: readonly string[];
  readonly copy: readonly string[];
}

function sourcePath(brokerId: BrokerId): string {
  return `${RECOVERY_SOURCES_PATH}/${brokerId}`;
}

async function readManifest(session: Session, path: string): Promise<Manifest | undefined> {
  const data = (await session.get(path))?.data;
  if (!data) return undefined;
  const json = new ZnodeJson(path, data, VERSION);
  return { summary: json.strings("summary"), copy: json.strings("copy") };
}

/** Replaces the broker's earlier source, if there is one, in one step. */
export async function stageSource(session: Session, source: RecoverySource): Promise<void> {
  const path = sourcePath(source.brokerId);
  await ensurePath(session, path);
  const old = (await session.children(path)) ?? [];
  let next = Math.max(0, ...old.map(Number)) + 1;
  const write = async (text: string): Promise<string[]> => {
    const names = await writeChunks(session, path, text, next);
    next += names.length;
    return names;
  };
  const summary = await write(JSON.stringify(summarize(source)));
  const copy = source.copy === undefined ? [] : await write([...encodeCopy(source.copy)].join(""));
  await session.set(path, JSON.stringify({ version: VERSION, summary, copy }), ANY_VERSION);
  await removeChildren(session, path, old);
}

export async function readSummaries(session: Session): Promise<Map<BrokerId, SourceSummary>> {
  const summaries = new Map<BrokerId, SourceSummary>();
  for (const brokerId of ((await session.children(RECOVERY_SOURCES_PATH)) ?? []).map(Number)) {
    const path = sourcePath(brokerId);
    const manifest = await readManifest(session, path);
    if (manifest === undefined) continue;
    summaries.set(brokerId, JSON.parse((await readChunks(session, path, manifest.summary)).toString()));
  }
  return summaries;
}

export async function readStagedCopy(session: Session, brokerId: BrokerId): Promise<MetadataCopy> {
  const path = sourcePath(brokerId);
  const manifest = await readManifest(session, path);
  return decodeCopy(await readChunks(session, path, manifest?.copy ?? []), `ZooKeeper ${path}`);
}

export async function clearSources(session: Session): Promise<void> {
  for (const name of (await session.children(RECOVERY_SOURCES_PATH)) ?? []) {
    const path = `${RECOVERY_SOURCES_PATH}/${name}`;
    await removeChildren(session, path, (await session.children(path)) ?? []);
    await session.remove(path, ANY_VERSION);
  }
}
