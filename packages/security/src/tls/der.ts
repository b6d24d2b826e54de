/** One value in DER, the encoding of certificates and keys. */
export interface DerValue {
  readonly tag: number;
  readonly content: Buffer;
  /** With its tag and length. */
  readonly encoded: Buffer;
}

/** Reads the value at the start of the bytes. Throws if they end before it does. */
export function readDer(bytes: Buffer): DerValue {
  const first = bytes.readUInt8(1);
  const start = first < 0x80 ? 2 : 2 + first - 0x80;
  const end = start + (first < 0x80 ? first : bytes.readUIntBE(2, start - 2));
  if (end > bytes.length) throw new RangeError("it is cut short");
  return { tag: bytes.readUInt8(), content: bytes.subarray(start, end), encoded: bytes.subarray(0, end) };
}

export function childrenOf({ content }: DerValue): DerValue[] {
  const children: DerValue[] = [];
  for (let at = 0; at < content.length; ) {
    const child = readDer(content.subarray(at));
    children.push(child);
    at += child.encoded.length;
  }
  return children;
}

export function childOf(parent: DerValue, index: number): DerValue {
  const child = childrenOf(parent)[index];
  if (child === undefined) throw new RangeError("a field is missing");
  return child;
}

/** An object identifier with dots, such as 2.5.4.3. */
export function oidOf({ content }: DerValue): string {
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const byte of content) {
    arc = (arc << 7n) | BigInt(byte & 0x7f);
    if (byte >= 0x80) continue;
    arcs.push(arc);
    arc = 0n;
  }
  // The first number holds two arcs.
  const [both = 0n, ...rest] = arcs;
  const top = both < 80n ? both / 40n : 2n;
  return [top, both - top * 40n, ...rest].join(".");
}
