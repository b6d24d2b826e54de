export interface KeyedRecord {
  readonly offset: number;
  readonly keyHash: number;
  readonly deliverAtMs: number;
  next: KeyedRecord | undefined;
}

/** For each key, its unfinished records in order. Only the first of a key may be delivered. */
export class KeyQueues {
  readonly #firstByOffset = new Map<number, KeyedRecord>();
  readonly #lastByKey = new Map<number, KeyedRecord>();

  /** Says whether it is the first of its key. */
  add(offset: number, keyHash: number, deliverAtMs: number): boolean {
    const record = { offset, keyHash, deliverAtMs, next: undefined };
    const last = this.#lastByKey.get(keyHash);
    this.#lastByKey.set(keyHash, record);
    if (last === undefined) this.#firstByOffset.set(offset, record);
    else last.next = record;
    return last === undefined;
  }

  isFirst(offset: number): boolean {
    return this.#firstByOffset.has(offset);
  }

  /** Gives the record that is the first of that key now. */
  removeFirst(offset: number): KeyedRecord | undefined {
    const first = this.#firstByOffset.get(offset);
    if (first === undefined) return undefined;
    this.#firstByOffset.delete(offset);
    if (first.next === undefined) this.#lastByKey.delete(first.keyHash);
    else this.#firstByOffset.set(first.next.offset, first.next);
    return first.next;
  }
}

/** 52 bits. Two keys with one hash would only wait for each other. */
export function hashKey(bytes: Buffer, start: number, length: number): number {
  let low = 0x811c9dc5;
  let high = length;
  for (let at = start; at < start + length; at++) {
    const byte = bytes[at] ?? 0;
    low = Math.imul(low ^ byte, 0x01000193);
    high = Math.imul(high ^ (high >>> 15) ^ byte, 0x5bd1e995);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}
