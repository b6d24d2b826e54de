const MIN_POOLED_BYTES = 4096;
const MAX_POOLED_BYTES = 4 * 1024 * 1024;
/** The most that a thread keeps in buffers that are not in use. */
const MAX_IDLE_BYTES = 16 * 1024 * 1024;

/** The idle buffers of each size, which is a power of two. The last one returned is taken first. */
const idle = new Map<number, Buffer[]>();
let idleBytes = 0;

/**
 * Gives a buffer of at least this size, with any content. A new one for each message would cost page
 * faults, and full garbage collections to free it.
 */
export function takeBuffer(bytes: number): Buffer {
  if (bytes < MIN_POOLED_BYTES || bytes > MAX_POOLED_BYTES) return Buffer.allocUnsafe(bytes);
  const size = 2 ** (32 - Math.clz32(bytes - 1));
  const buffer = idle.get(size)?.pop();
  if (buffer === undefined) return Buffer.allocUnsafeSlow(size);
  idleBytes -= size;
  return buffer;
}

/** Nothing may use the buffer afterwards. One that is never returned is collected as usual. */
export function returnBuffer(buffer: Buffer): void {
  const size = buffer.length;
  if (size < MIN_POOLED_BYTES || size > MAX_POOLED_BYTES) return;
  // Starting again lets the sizes that are kept follow the load.
  if (idleBytes + size > MAX_IDLE_BYTES) {
    idle.clear();
    idleBytes = 0;
  }
  idleBytes += size;
  if (idle.get(size)?.push(buffer) === undefined) idle.set(size, [buffer]);
}
