/** Zigzag variable-length integers, as records hold them. Exact for all safe integers. */

/** The greatest number that fits a signed 64-bit integer. */
const MAX_MAGNITUDE = 2 ** 63 - 1024;

/** The zigzag form without its lowest bit, which is the sign. The whole form might not be a safe integer. */
function magnitude(value: number): number {
  return Math.min(value < 0 ? -value - 1 : value, MAX_MAGNITUDE);
}

export function varintSize(value: number): number {
  let size = 1;
  for (let limit = 64, rest = magnitude(value); rest >= limit; limit *= 128) size++;
  return size;
}

/** Returns the position after the value. */
export function writeVarint(buffer: Buffer, position: number, value: number): number {
  let at = position;
  let byte = ((magnitude(value) % 64) << 1) | (value < 0 ? 1 : 0);
  for (let rest = Math.floor(magnitude(value) / 64); rest > 0; rest = Math.floor(rest / 128)) {
    buffer[at++] = byte | 0x80;
    byte = rest % 128;
  }
  buffer[at] = byte;
  return at + 1;
}
