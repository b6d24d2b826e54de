import { createReadStream } from "node:fs";
import { CommandError } from "./usage.ts";

const MAX_FILE_BYTES = 64 * 1024 * 1024;
const CAUSES = new Map([
  ["ENOENT", "there is no such file"],
  ["ENOTDIR", "there is no such file"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "this user may not read it"],
]);

/** Turns a system error into a CommandError, and returns any other unchanged. */
export function toReadError(path: string, error: unknown): unknown {
  if (!(error instanceof Error && "syscall" in error && "code" in error)) return error;
  return new CommandError(`Cannot read ${path}: ${CAUSES.get(String(error.code)) ?? error.message}.`);
}

export async function readAll(
  source: AsyncIterable<Buffer>,
  name: string,
  maxBytes = MAX_FILE_BYTES,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of source) {
      length += chunk.length;
      if (length > maxBytes)
        throw new CommandError(`${name} is over ${maxBytes} bytes, which is too large for this.`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw toReadError(name, error);
  }
  return Buffer.concat(chunks);
}

/** With a byte-order mark dropped, and marked UTF-16 decoded. */
export async function textOf(bytes: Buffer, name: string): Promise<string> {
  const mayHaveBom = bytes[0] === 0 || (bytes[0] ?? 0) >= 0xef;
  return (mayHaveBom ? (await import("@millrace/runtime")).decodeByBom(bytes, name) : bytes).toString();
}

export async function readText(path: string): Promise<string> {
  return textOf(await readAll(createReadStream(path), path), path);
}

export async function readJson(path: string): Promise<unknown> {
  const text = await readText(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new CommandError(`${path} is not JSON: ${error instanceof Error ? error.message : error}`);
  }
}

/** A property of parsed JSON, whatever that turned out to be. */
export function fieldOf(json: unknown, name: string): unknown {
  return typeof json === "object" && json !== null && Object.hasOwn(json, name)
    ? Reflect.get(json, name)
    : undefined;
}
