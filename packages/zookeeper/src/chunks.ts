/** Keeps a text that is too large for one znode, compressed, in the numbered children of one. */
import { gunzipSync, gzipSync } from "node:zlib";
import { OperatingFault } from "@millrace/runtime";
import { mapInChunks } from "./recipes.ts";
import { ANY_VERSION, type Session } from "./store.ts";

const CHUNK_BYTES = 600 * 1024;
const MAX_TEXT_BYTES = 500 * 1024 * 1024;

/** Gives the children's names. */
export async function writeChunks(
  session: Session,
  path: string,
  text: string,
  firstNumber: number,
): Promise<string[]> {
  const bytes = gzipSync(text);
  const names: string[] = [];
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    const name = String(firstNumber + names.length);
    await session.create(`${path}/${name}`, bytes.toString("base64", at, at + CHUNK_BYTES));
    names.push(name);
  }
  return names;
}

export async function readChunks(session: Session, path: string, names: readonly string[]): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for (const name of names) {
    const node = await session.get(`${path}/${name}`);
    if (node === undefined)
      throw new OperatingFault(`ZooKeeper ${path} changed while it was read. Run the command again.`);
    chunks.push(Buffer.from(node.data, "base64"));
  }
  return gunzipSync(Buffer.concat(chunks), { maxOutputLength: MAX_TEXT_BYTES });
}

export async function removeChildren(
  session: Session,
  path: string,
  names: readonly string[],
): Promise<void> {
  await mapInChunks(names, (name) => session.remove(`${path}/${name}`, ANY_VERSION));
}
