/** What stands before a field's bytes: its key, and its length as a varint. */
export function fieldHeader(key: number, length: number): Buffer {
  const bytes = [key];
  let rest = length;
  for (; rest > 0x7f; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest);
  return Buffer.from(bytes);
}
