/** What stands before a field's bytes: its key, and its length as a varint. */
export function fieldHeader(key: number, length: number): Buffer {
  const bytes = [key];
  let rest = length;
  for (; rest > 0x7f; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest);
  return Buffer.from(bytes);
}

/** Separates the contents of the length-delimited fields with this key from a message's other fields. */
export function splitFields(message: Buffer, key: number): { contents: Buffer[]; others: Buffer } {
  const contents: Buffer[] = [];
  const others: Buffer[] = [];
  let at = 0;
  const readVarint = (): number => {
    for (let value = 0, scale = 1; ; scale *= 0x80) {
      const byte = message.readUInt8(at++);
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  };
  const readLength = (wireType: number): number => {
    if (wireType === 1) return 8;
    if (wireType === 5) return 4;
    if (wireType !== 0 && wireType !== 2) throw new Error(`A field has the unknown wire type ${wireType}.`);
    const value = readVarint();
    return wireType === 2 ? value : 0;
  };
  while (at < message.length) {
    const start = at;
    const found = readVarint();
    const length = readLength(found % 8);
    if (!(at + length <= message.length)) throw new Error("A field ends after its message.");
    if (found === key) contents.push(message.subarray(at, at + length));
    else others.push(message.subarray(start, at + length));
    at += length;
  }
  return { contents, others: Buffer.concat(others) };
}
