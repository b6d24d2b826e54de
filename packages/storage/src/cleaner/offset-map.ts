/** An entry is the offset (6 bytes), the key's length (4) and the key. */
const ENTRY_HEADER_BYTES = 10;
const OFFSET_BYTES = 6;
const MAX_OFFSET_SPAN = 2 ** 48;
/** A slot is a hash and the position of an entry, plus one. */
const SLOT_WORDS = 2;
const FIRST_SLOT_COUNT = 16;
const MAX_LOAD = 0.75;

export type KeyHash = (bytes: Buffer, start: number, end: number) => number;

/** FNV-1a with a final mix. The seed keeps a producer from choosing keys that all fall in one slot. */
export function seededHash(seed: number): KeyHash {
  return (bytes, start, end) => {
    let hash = seed;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] ?? 0), 0x0100_0193);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85eb_ca6b);
    return (hash ^ (hash >>> 13)) >>> 0;
  };
}

/** The latest offset of each key, in bounded memory. It holds the keys themselves, so no two are confused. */
export class OffsetMap {
  readonly #maxBytes: number;
  readonly #baseOffset: number;
  readonly #hash: KeyHash;
  /** Its pages become resident only as they are written. */
  #entries: Buffer;
  #usedBytes = 0;
  #slots = new Uint32Array(FIRST_SLOT_COUNT * SLOT_WORDS);
  #count = 0;

  constructor(maxBytes: number, baseOffset: number, hash: KeyHash) {
    this.#maxBytes = maxBytes;
    this.#baseOffset = baseOffset;
    this.#hash = hash;
    this.#entries = Buffer.allocUnsafeSlow(0);
  }

  get sizeBytes(): number {
    return this.#usedBytes + this.#slots.byteLength;
  }

  /** False when there is no room. The first key always fits, so that every pass makes progress. */
  put(bytes: Buffer, start: number, length: number, offset: number): boolean {
    if (offset - this.#baseOffset >= MAX_OFFSET_SPAN) return false;
    const hash = this.#hash(bytes, start, start + length);
    let entry = (this.#slots[this.#slotOf(hash, bytes, start, length) + 1] ?? 0) - 1;
    if (entry < 0) {
      if (!this.#makeRoom(ENTRY_HEADER_BYTES + length)) return false;
      entry = this.#add(hash, bytes, start, length);
    }
    this.#entries.writeUIntLE(offset - this.#baseOffset, entry, OFFSET_BYTES);
    return true;
  }

  /** -1 for a key that it does not hold. */
  get(bytes: Buffer, start: number, length: number): number {
    const slot = this.#slotOf(this.#hash(bytes, start, start + length), bytes, start, length);
    const entry = (this.#slots[slot + 1] ?? 0) - 1;
    return entry < 0 ? -1 : this.#baseOffset + this.#entries.readUIntLE(entry, OFFSET_BYTES);
  }

  /** The slot that holds the key, or the free one where it belongs. */
  #slotOf(hash: number, bytes: Buffer, start: number, length: number): number {
    const slots = this.#slots;
    const mask = slots.length - SLOT_WORDS;
    for (let slot = (hash * SLOT_WORDS) & mask; ; slot = (slot + SLOT_WORDS) & mask) {
      const entry = (slots[slot + 1] ?? 0) - 1;
      if (entry < 0 || (slots[slot] === hash && this.#holds(entry, bytes, start, length))) return slot;
    }
  }

  #holds(entry: number, bytes: Buffer, start: number, length: number): boolean {
    const entries = this.#entries;
    if (entries.readUInt32LE(entry + OFFSET_BYTES) !== length) return false;
    const key = entry + ENTRY_HEADER_BYTES;
    for (let index = 0; index < length; index++)
      if (entries[key + index] !== bytes[start + index]) return false;
    return true;
  }

  #add(hash: number, bytes: Buffer, start: number, length: number): number {
    const entry = this.#usedBytes;
    const slot = this.#slotOf(hash, bytes, start, length);
    this.#entries.writeUInt32LE(length, entry + OFFSET_BYTES);
    bytes.copy(this.#entries, entry + ENTRY_HEADER_BYTES, start, start + length);
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = entry + 1;
    this.#usedBytes += ENTRY_HEADER_BYTES + length;
    this.#count++;
    return entry;
  }

  #makeRoom(entryBytes: number): boolean {
    if (this.#count === 0) {
      this.#entries = Buffer.allocUnsafeSlow(Math.max(entryBytes, this.#maxBytes));
      return true;
    }
    const mustGrow = (this.#count + 1) * SLOT_WORDS > this.#slots.length * MAX_LOAD;
    const growthBytes = mustGrow ? 2 * this.#slots.byteLength : 0;
    if (this.sizeBytes + entryBytes + growthBytes > this.#maxBytes) return false;
    if (mustGrow) this.#grow();
    return true;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Uint32Array(old.length * 2);
    const mask = slots.length - SLOT_WORDS;
    for (let from = 0; from < old.length; from += SLOT_WORDS) {
      const hash = old[from] ?? 0;
      const entry = old[from + 1] ?? 0;
      if (entry === 0) continue;
      let slot = (hash * SLOT_WORDS) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + SLOT_WORDS) & mask;
      slots[slot] = hash;
      slots[slot + 1] = entry;
    }
    this.#slots = slots;
  }
}
