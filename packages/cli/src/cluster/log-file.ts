import { closeSync, fstatSync, mkdirSync, openSync, readSync, renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Role } from "@millrace/metadata";

const ROTATE_ABOVE_BYTES = 16 * 1024 * 1024;
const TAIL_BYTES = 64 * 1024;

export function logPath(dataDir: string, role: Role, id: number): string {
  return join(dataDir, "logs", `${role}-${id}.log`);
}

/** Opens for appending, after setting a large log aside as NAME.old. */
export function openLog(path: string): number {
  mkdirSync(dirname(path), { recursive: true });
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  if (size > ROTATE_ABOVE_BYTES) renameSync(path, `${path}.old`);
  return openSync(path, "a");
}

/** The last lines, or none if the log has been deleted. */
export function logTail(path: string, fromByte = 0): string[] {
  if (statSync(path, { throwIfNoEntry: false }) === undefined) return [];
  const descriptor = openSync(path, "r");
  try {
    const buffer = Buffer.alloc(TAIL_BYTES);
    const start = Math.max(fromByte, fstatSync(descriptor).size - TAIL_BYTES);
    const length = readSync(descriptor, buffer, 0, TAIL_BYTES, start);
    return buffer.toString("utf8", 0, length).split("\n").filter(Boolean);
  } finally {
    closeSync(descriptor);
  }
}

/** Why a service crashed: its fatal message, or else the error that Node printed. */
export function fatalMessageIn(lines: readonly string[]): string | undefined {
  const fatal = lines.findLast((line) => line.startsWith('{"level":"fatal"') && line.endsWith("}"));
  if (fatal !== undefined) return String(JSON.parse(fatal).msg);
  const plain = lines.filter((line) => !line.startsWith("{"));
  return plain.find((line) => /^\w*error\b|^fatal/i.test(line)) ?? plain.at(-1);
}
