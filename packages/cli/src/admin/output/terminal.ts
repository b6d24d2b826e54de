import { isUtf8 } from "node:buffer";
import { stringifyExactly } from "@millrace/protocol";

/** The reader of standard output has closed it, as `head` does. */
export class BrokenPipeError extends Error {}

/** Control characters but tab, and those that reorder text. */
const UNSAFE = /[^\P{Cc}\t]|[\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES = new Map([
  ["\n", "\\n"],
  ["\r", "\\r"],
]);

const hex = (code: number, digits: number): string => code.toString(16).padStart(digits, "0");
const unicodeEscape = (character: string): string => `\\u${hex(character.charCodeAt(0), 4)}`;
const byteEscape = (character: string): string => `\\x${hex(character.charCodeAt(0), 2)}`;

/** Text that cannot move the cursor, or do anything else to a terminal. */
export function escaped(text: string): string {
  return text.replace(
    UNSAFE,
    (character) =>
      SHORT_ESCAPES.get(character) ?? (character < "\x80" ? byteEscape(character) : unicodeEscape(character)),
  );
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** For the Latin-1 of bytes that are not UTF-8. */
export function escapedBinary(text: string): string {
  return escaped(text.replace(/[\x80-\xff]/g, byteEscape));
}

export function escapedBytes(bytes: Uint8Array): string {
  return isUtf8(bytes)
    ? escaped(asBuffer(bytes).toString())
    : escapedBinary(asBuffer(bytes).toString("latin1"));
}

/** JSON leaves some control characters as they are, and may just as well escape them. */
export function escapedJson(json: string): string {
  return json.replace(/[\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g, unicodeEscape);
}

export function jsonText(value: unknown, indent?: number): string {
  return escapedJson(stringifyExactly(value, indent));
}

/** Resolves once the system has taken the data, so that a slow reader slows the command. */
export function write(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error) => {
      if (!error) resolve();
      else reject("code" in error && error.code === "EPIPE" ? new BrokenPipeError() : error);
    });
  });
}

export async function printLines(lines: readonly string[]): Promise<void> {
  if (lines.length > 0) await write(`${lines.map(escaped).join("\n")}\n`);
}

/** Writes to standard error, so that only results reach a pipe. */
export function printNote(text: string): void {
  process.stderr.write(`${process.stderr.isTTY ? "\r\x1b[K" : ""}${escaped(text)}\n`);
}
