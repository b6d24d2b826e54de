import type { RecordCursor } from "../batch/cursor.ts";
import type { RecordPart, SchemaUse } from "./rules.ts";

const HEADERS = { key: Buffer.from("__key_schema_id"), value: Buffer.from("__value_schema_id") };
const MAGIC_ID = 0;
const ID_BYTES = 5;
const [MAGIC_GUID, GUID_BYTES] = [1, 17];
const MAX_SCHEMAS = 1000;
const MAX_RANGES = 1000;

/** Lists the schemas that the keys or the values of one batch name, in the schema registry's wire format. */
export class SchemaIdCollector {
  readonly #part: RecordPart;
  readonly #isKey: boolean;
  readonly #uses = new Map<number | string, SchemaUse>();
  #lastId: number | string | undefined;
  #lastRange = { first: 0, last: 0 };
  #rangeCount = 0;

  constructor(part: RecordPart) {
    this.#part = part;
    this.#isKey = part === "key";
  }

  get uses(): SchemaUse[] {
    return [...this.#uses.values()];
  }

  /** The usual case, kept small enough to be inlined: the record has no header, and the id of the one before it. */
  extendsRange(cursor: RecordCursor, batchIndex: number): boolean {
    const { bytes } = cursor;
    const at = this.#isKey ? cursor.keyStart : cursor.valueStart;
    const length = this.#isKey ? cursor.keyLength : cursor.valueLength;
    const range = this.#lastRange;
    if (
      length < ID_BYTES ||
      cursor.headerCount > 0 ||
      bytes[at] !== MAGIC_ID ||
      batchIndex !== range.last + 1
    )
      return false;
    const id =
      ((bytes[at + 1] ?? 0) << 24) |
      ((bytes[at + 2] ?? 0) << 16) |
      ((bytes[at + 3] ?? 0) << 8) |
      (bytes[at + 4] ?? 0);
    if (id !== this.#lastId) return false;
    range.last = batchIndex;
    return true;
  }

  /** Notes the current record's schema, or gives the reason to refuse the record. A null needs no schema. */
  add(cursor: RecordCursor, batchIndex: number): string | undefined {
    const part = this.#part;
    const length = part === "key" ? cursor.keyLength : cursor.valueLength;
    if (length < 0) return undefined;
    const header = cursor.headerCount === 0 ? null : cursor.lastHeader(HEADERS[part]);
    const id =
      header === null
        ? readId(cursor.bytes, part === "key" ? cursor.keyStart : cursor.valueStart, length)
        : readId(header, 0, header.length);
    if (id === undefined)
      return `The ${part} does not start with a schema id, and the topic has confluent.${part}.schema.validation=true.`;
    if (id === this.#lastId && batchIndex === this.#lastRange.last + 1) {
      this.#lastRange.last = batchIndex;
      return undefined;
    }
    return this.#startRange(id, batchIndex);
  }

  #startRange(id: number | string, batchIndex: number): string | undefined {
    let use = this.#uses.get(id);
    if (use === undefined) {
      if (this.#uses.size >= MAX_SCHEMAS)
        return `The ${this.#part}s of one batch may name ${MAX_SCHEMAS} schemas at most.`;
      use = { part: this.#part, id, ranges: [] };
      this.#uses.set(id, use);
    }
    this.#lastId = id;
    this.#lastRange = { first: batchIndex, last: batchIndex };
    if (this.#rangeCount++ < MAX_RANGES || use.ranges.length === 0) use.ranges.push(this.#lastRange);
    return undefined;
  }
}

function readId(bytes: Buffer, at: number, length: number): number | string | undefined {
  if (length >= ID_BYTES && bytes[at] === MAGIC_ID) return bytes.readInt32BE(at + 1);
  if (length < GUID_BYTES || bytes[at] !== MAGIC_GUID) return undefined;
  return bytes.toString("hex", at + 1, at + GUID_BYTES).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
