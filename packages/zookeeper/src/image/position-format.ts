/** How far a broker has followed the metadata, in a size that is fixed, so that it can be overwritten in place. */
import { createHash } from "node:crypto";
import type { SeenPosition } from "../layout/history.ts";

const VERSION = 1;
const BYTES = 256;

function checksumOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}

export function encodePosition({ clusterId, position }: SeenPosition): Buffer {
  const text = [VERSION, clusterId, position.controllerEpoch, position.sequence].join(" ");
  return Buffer.from(`${`${text} ${checksumOf(text)}`.padEnd(BYTES - 1)}\n`);
}

/** Undefined for a file that is missing, torn, or of another version. */
export function decodePosition(bytes: Buffer | undefined): SeenPosition | undefined {
  const fields = bytes?.toString("utf8", 0, BYTES).trim().split(" ") ?? [];
  const [version, clusterId = "", controllerEpoch, sequence, checksum] = fields;
  if (version !== String(VERSION) || checksum !== checksumOf(fields.slice(0, -1).join(" "))) return undefined;
  return { clusterId, position: { controllerEpoch: Number(controllerEpoch), sequence: Number(sequence) } };
}
