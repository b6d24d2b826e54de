import type { Serializer } from "@millrace/client";
import { readSchemaId, SCHEMA_ID_HEADERS } from "@millrace/schemas";
import { hasCode } from "../connect/session.ts";
import { partitionName } from "../output/format.ts";
import { printNote } from "../output/terminal.ts";
import type { Decoded, RawRecord } from "./record-format.ts";

const MAX_WARNINGS = 10;
/** JSON can be many times the size of its record, so a batch is handed on in parts of about this size. */
const PART_CHARS = 1024 * 1024;

/** Decodes for `consume --decode`. No record stops it: one that does not decode keeps its bytes, with the reason. */
export class RecordDecoder {
  readonly #deserializer: Serializer<string>;
  #warningsLeft: number;

  constructor(deserializer: Serializer<string>, warns: boolean) {
    this.#deserializer = deserializer;
    this.#warningsLeft = warns ? MAX_WARNINGS : 0;
  }

  async *decodeInParts(records: readonly RawRecord[]): AsyncGenerator<RawRecord[]> {
    let [part, chars]: [RawRecord[], number] = [[], 0];
    for (const record of records) {
      const decoded = { key: await this.#decode(record, "key"), value: await this.#decode(record, "value") };
      part.push({ ...record, decoded });
      chars += (decoded.key?.json?.length ?? 0) + (decoded.value?.json?.length ?? 0);
      if (chars < PART_CHARS) continue;
      yield part;
      [part, chars] = [[], 0];
    }
    if (part.length > 0) yield part;
  }

  async #decode(record: RawRecord, part: "key" | "value"): Promise<Decoded | undefined> {
    const { topic, headers, [part]: bytes } = record;
    if (bytes === null) return undefined;
    const named = readSchemaId(bytes, headers.findLast(({ key }) => key === SCHEMA_ID_HEADERS[part])?.value);
    // Keys are often plain text beside values that have a schema.
    if (named === undefined)
      return part === "key" ? undefined : this.#failed(record, part, "It does not start with a schema id.");
    const context = { topic, part, headers };
    try {
      await this.#deserializer.prepare?.(bytes, context);
    } catch (error) {
      if (!hasCode(error, "PERMISSION_DENIED")) throw error;
      return this.#failed(record, part, error.message);
    }
    try {
      const json = this.#deserializer.deserialize(bytes, context);
      return { json, schemaId: "id" in named ? named.id : named.guid };
    } catch (error) {
      return this.#failed(record, part, error instanceof Error ? error.message : String(error));
    }
  }

  #failed(record: RawRecord, part: string, problem: string): Decoded {
    if (this.#warningsLeft > 0) {
      const location = `offset ${record.offset} of ${partitionName(record)}`;
      printNote(`warning: the ${part} at ${location} is printed as bytes. ${problem}`);
      if (--this.#warningsLeft === 0) printNote("warning: no more are reported. --json gives every reason.");
    }
    return { problem };
  }
}
