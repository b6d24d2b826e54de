import { type EncodeOptions, encodeRecord, type ParsedSchema, RecordError } from "@millrace/schemas";
import type { StoredVersion } from "@millrace/schemas/registry";
import { invalid } from "../messages/errors.ts";
import type { SchemaRegistry } from "./schema-registry.ts";

/** Turns JSON into keys or values in the wire format, with one version of a subject. */
export class JsonEncoder {
  readonly stored: StoredVersion;
  readonly schema: ParsedSchema;

  static async of(registry: SchemaRegistry, stored: StoredVersion): Promise<JsonEncoder> {
    return new JsonEncoder(stored, await registry.parse(stored));
  }

  private constructor(stored: StoredVersion, schema: ParsedSchema) {
    this.stored = stored;
    this.schema = schema;
  }

  /** `field` is where the JSON came from. */
  encode(json: string, field: string, options: EncodeOptions): Buffer {
    try {
      return encodeRecord(this.schema, this.stored.id, json, options);
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      throw invalid(field, `it does not fit schema ${this.stored.id}. ${error.message}`);
    }
  }
}
