import { StoreError } from "./errors.ts";
import type { Op } from "./store.ts";

/** ZooKeeper drops the connection on a request of 1 MiB. The rest is room for headers. */
export const MAX_REQUEST_BYTES = 1024 * 1024 - 1024;
const MAX_CHROOT_BYTES = 128;
/** Lengths, flags, two ACL entries and the longest chroot. */
const OP_OVERHEAD_BYTES = 80 + MAX_CHROOT_BYTES;

/** At least what the op takes on the wire. A multi fits if these add up to MAX_REQUEST_BYTES or less. */
export function opBytes(op: Op): number {
  return OP_OVERHEAD_BYTES + Buffer.byteLength(op.path) + ("data" in op ? Buffer.byteLength(op.data) : 0);
}

/** ZooKeeper's rules. It sees characters beyond U+FFFF as surrogates, which it refuses. */
export function isValidPath(path: string): boolean {
  if (path === "/") return true;
  return path.startsWith("/") && !/\/\.{0,2}(\/|$)|[^\u0020-\u007e\u00a0-\ud7ff\uf900-\uffef]/.test(path);
}

export function checkPath(path: string, opIndex?: number): void {
  if (path.length > MAX_REQUEST_BYTES / 4) throw new StoreError("too-large", { opIndex });
  if (isValidPath(path)) return;
  const message = `${JSON.stringify(path)} is not a valid ZooKeeper path.`;
  throw new StoreError("bad-request", { path, opIndex, message });
}

export function checkOps(ops: readonly Op[]): void {
  let bytes = 0;
  for (const [opIndex, op] of ops.entries()) {
    checkPath(op.path, opIndex);
    if ("version" in op && (op.version !== (op.version | 0) || op.version < -1)) {
      throw new StoreError("bad-request", { path: op.path, opIndex });
    }
    bytes += opBytes(op);
  }
  if (bytes <= MAX_REQUEST_BYTES) return;
  const message = `A write of ${bytes} bytes is over ZooKeeper's limit of ${MAX_REQUEST_BYTES}. Split it up.`;
  throw new StoreError("too-large", { message });
}

export function parentOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}
