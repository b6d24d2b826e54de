import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";

const SLICE_BYTES = 128 * 1024;

/** In hex. Other work runs between its slices. Web Crypto would leave the event loop, but with a copy of every byte. */
export async function sha256(bytes: Buffer): Promise<string> {
  const hash = createHash("sha256");
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    if (at > 0) await setImmediate();
    hash.update(bytes.subarray(at, at + SLICE_BYTES));
  }
  return hash.digest("hex");
}
