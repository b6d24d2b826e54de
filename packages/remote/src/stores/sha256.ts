import { webcrypto } from "node:crypto";

/** In hex. It is worked out off the event loop. */
export async function sha256(bytes: Buffer): Promise<string> {
  return Buffer.from(await webcrypto.subtle.digest("SHA-256", bytes as Buffer<ArrayBuffer>)).toString("hex");
}
