/** Zigzag variable-length integers, as records hold them. Exact for all safe integers. */

/** The zigzag form without its lowest bit, which is the sign. The whole form might not be a safe integer. */
function magnitude(value: number): number {
  return value < 0 ? -value - 1 : value;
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
