import {
  closeSync,
  existsSync,
  fdatasyncSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import { errorMessage, OperatingFault } from "@millrace/runtime";
import { type SavedChange, Tree } from "../memory/tree.ts";

const FORMAT = "millrace-store";
const FORMAT_VERSION = 1;
/** The file is rewritten when the changes outweigh the snapshot by this much. */
const SLACK_BYTES = 1024 * 1024;

function checksum(json: string): string {
  return crc32(json).toString(16).padStart(8, "0");
}

function encode(change: SavedChange): string {
  const json = JSON.stringify(change);
  return `${checksum(json)} ${json}\n`;
}

/**
 * Keeps a tree in one file: a header line, a snapshot line, and a line for each later change, which is
 * synced before anyone sees the change. Only one process may have the file open.
 */
export class Journal {
  readonly tree = new Tree();
  readonly #file: string;
  #descriptor: number | undefined;
  #bytesUntilRewrite = 0;

  constructor(file: string) {
    this.#file = file;
    mkdirSync(dirname(file), { recursive: true });
    if (existsSync(file)) this.#load();
    this.#rewrite();
  }

  /** After a failure, the next write replaces the file, and with it whatever part of this one got there. */
  append(change: SavedChange): void {
    try {
      if (this.#descriptor === undefined || this.#bytesUntilRewrite < 0) {
        // The tree holds the change already, but not yet its zxid.
        this.#rewrite(change.zxid);
        return;
      }
      const line = encode(change);
      appendWhole(this.#descriptor, line);
      this.#bytesUntilRewrite -= line.length;
    } catch (cause) {
      this.close();
      throw new OperatingFault(`Cannot write ${this.#file}: ${errorMessage(cause)}`, { cause });
    }
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  #load(): void {
    const [header = "", ...lines] = readFileSync(this.#file, "utf8").split("\n");
    const [format, version] = header.split(" ");
    if (format !== FORMAT)
      throw new OperatingFault(`${this.#file} is not a Millrace store. Use another folder.`);
    if (version !== String(FORMAT_VERSION)) {
      throw new OperatingFault(
        `${this.#file} has format version ${version}, and this release reads ${FORMAT_VERSION}. Upgrade Millrace.`,
      );
    }
    if (lines.length > 1 && lines.at(-1) === "") lines.pop();
    if (lines.length === 0) throw this.#damage(2);
    for (const [index, line] of lines.entries()) {
      const json = line.slice(9);
      if (line.slice(0, 9) === `${checksum(json)} ` && json !== "") this.tree.restore(JSON.parse(json));
      // A crash can tear only the last change, which was never acknowledged.
      else if (index === 0 || index < lines.length - 1) throw this.#damage(index + 2);
    }
  }

  #damage(line: number): OperatingFault {
    return new OperatingFault(`${this.#file} is damaged at line ${line}. Restore it from a backup.`);
  }

  #rewrite(zxid = this.tree.zxid): void {
    this.close();
    const text = `${FORMAT} ${FORMAT_VERSION}\n${encode({ ...this.tree.snapshot(), zxid })}`;
    const temporary = `${this.#file}.tmp`;
    const descriptor = openSync(temporary, "w", 0o600);
    this.#descriptor = descriptor;
    writeFileSync(descriptor, text);
    fsyncSync(descriptor);
    renameSync(temporary, this.#file);
    syncFolder(dirname(this.#file));
    this.#bytesUntilRewrite = text.length + SLACK_BYTES;
  }
}

/** Takes a failed line back, so that a write that was undone does not return after a restart. */
function appendWhole(descriptor: number, line: string): void {
  const { size } = fstatSync(descriptor);
  try {
    writeFileSync(descriptor, line);
    fdatasyncSync(descriptor);
  } catch (error) {
    ftruncateSync(descriptor, size);
    throw error;
  }
}

function syncFolder(folder: string): void {
  if (process.platform === "win32") return;
  const descriptor = openSync(folder, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
