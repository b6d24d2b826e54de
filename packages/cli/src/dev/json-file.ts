import { renameSync, writeFileSync } from "node:fs";

/** A reader sees the old content or the new, never a part. */
export function writeJsonAtomically(path: string, value: unknown, { flush = false } = {}): void {
  writeFileSync(`${path}.tmp`, `${JSON.stringify(value, null, 2)}\n`, { flush });
  renameSync(`${path}.tmp`, path);
}
