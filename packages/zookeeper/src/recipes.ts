import { ignoring, isStoreError } from "./errors.ts";
import { parentOf } from "./requests.ts";
import { ANY_VERSION, type Op, type Session, type StoreReader, type Watcher, type Znode } from "./store.ts";

const MAX_ATTEMPTS = 10;
/** Reads in flight at each level of the tree. */
const CONCURRENT_READS = 256;

/** Repeats a step that is safe to repeat when the connection drops. Each try waits for the reconnection. */
export async function retrying<T>(step: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await step();
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !isStoreError(error, "connection-loss")) throw error;
    }
  }
}

/** Creates whichever of the path and its ancestors are missing, empty and persistent. */
export async function ensurePath(session: Session, path: string): Promise<void> {
  if (path === "/" || (await retrying(() => session.exists(path))) !== undefined) return;
  await ensurePath(session, parentOf(path));
  await retrying(() => session.create(path, "")).catch(ignoring("node-exists"));
}

export async function mapInChunks<Item, Result>(
  items: readonly Item[],
  read: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let at = 0; at < items.length; at += CONCURRENT_READS) {
    results.push(...(await Promise.all(items.slice(at, at + CONCURRENT_READS).map(read))));
  }
  return results;
}

/** The data of the roots that exist and of all below them, by path. Parents come first. */
export async function readTrees(session: Session, roots: readonly string[]): Promise<Map<string, string>> {
  const nodes = new Map<string, string>();
  for (let level = roots; level.length > 0; ) {
    const found = await mapInChunks(level, async (path) => {
      const [node, names] = await retrying(() => Promise.all([session.get(path), session.children(path)]));
      return { path, node, names: names ?? [] };
    });
    for (const { path, node } of found) if (node !== undefined) nodes.set(path, node.data);
    level = found.flatMap(({ path, names }) => names.map((name) => `${path}/${name}`));
  }
  return nodes;
}

/** Reads a znode that may not exist yet, and watches it either way. */
export async function readWatching(
  session: StoreReader,
  path: string,
  watcher: Watcher | undefined,
): Promise<Znode | undefined> {
  const [, node] = await Promise.all([watcher && session.exists(path, watcher), session.get(path)]);
  return node;
}

/** A server may answer reads from an old state. A multi goes through the leader, so reads after it are current. */
export function syncWithLeader(session: Session): Promise<void> {
  return session.multi([{ type: "check", path: "/", version: ANY_VERSION }]);
}

/** The op that gives a node this data, whether or not it exists now. */
export async function putOp(session: Session, path: string, data: string): Promise<Op> {
  const node = await session.exists(path);
  return node ? { type: "set", path, data, version: ANY_VERSION } : { type: "create", path, data };
}
