/** ZooKeeper's encoding: big-endian numbers, and lengths in front of bytes and lists. */

/** Throws a RangeError where the frame is too short. */
export class JuteReader {
  readonly #frame: Buffer;
  #at = 0;

  constructor(frame: Buffer) {
    this.#frame = frame;
  }

  bool(): boolean {
    return this.take(1)[0] === 1;
  }

  int(): number {
    return this.take(4).readInt32BE();
  }

  long(): number {
    return Number(this.take(8).readBigInt64BE());
  }

  bytes(): Buffer {
    return this.take(Math.max(this.int(), 0));
  }

  string(): string {
    return this.bytes().toString();
  }

  list<T>(item: () => T): T[] {
    const items = [];
    for (let left = this.int(); left > 0; left--) items.push(item());
    return items;
  }

  take(length: number): Buffer {
    if (this.#at + length > this.#frame.length) throw new RangeError("The frame ends too early.");
    this.#at += length;
    return this.#frame.subarray(this.#at - length, this.#at);
  }
}

export function bool(value: boolean): Buffer {
  return Buffer.of(value ? 1 : 0);
}

export function int(value: number): Buffer {
  const buffer = Buffer.allocUnsafe(4);
  buffer.writeInt32BE(value);
  return buffer;
}

export function long(value: number): Buffer {
  const buffer = Buffer.allocUnsafe(8);
  buffer.writeBigInt64BE(BigInt(value));
  return buffer;
}

/** The parts with their total length in front: a frame, or a field of bytes. */
export function sized(parts: readonly Buffer[]): Buffer {
  return Buffer.concat([int(parts.reduce((sum, part) => sum + part.length, 0)), ...parts]);
}

export function string(value: string): Buffer {
  return sized([Buffer.from(value)]);
}
