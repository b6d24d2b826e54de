import {
  decodeRecord,
  type JsonStyle,
  type ParsedSchema,
  RecordError,
  readSchemaId,
  SCHEMA_ID_HEADERS,
  type SchemaId,
} from "@millrace/schemas";
import type { KafkaClient } from "../kafka/client.ts";
import { failureOf, isTransient } from "../messages/errors.ts";
import type { Decoded, ReadRecord } from "../messages/types.ts";
import type { SchemaRegistry } from "../schemas/schema-registry.ts";
import type { Schemas } from "../schemas/schemas.ts";

/** The caller's right to a schema is checked again after this long. */
const RECHECK_MS = 1000;
/** While the registry is down, each attempt holds the read up for seconds. */
const OUTAGE_MS = 30_000;
const MAX_REMEMBERED = 64;
/** Any bytes may look like an id, and to be sure that there is no such schema takes a call to a broker. */
const MAX_CONFIRMED_MISSES = 20;

type Lookup = { readonly id: number; readonly schema: ParsedSchema } | { readonly problem: string };

export interface DecoderOptions {
  readonly style: JsonStyle;
  /** Otherwise an outage of the registry is one more reason why a record does not decode. */
  readonly failsInOutage: boolean;
}

const keyOf = (named: SchemaId): number | string => ("id" in named ? named.id : named.guid);

function decodeWith(
  found: Lookup,
  named: SchemaId,
  bytes: Buffer,
  options: { style: JsonStyle; header: Buffer | undefined },
): Decoded {
  if ("problem" in found)
    return { schemaId: "id" in named ? named.id : 0, schemaType: "", message: "", problem: found.problem };
  const { id: schemaId, schema } = found;
  const schemaType = schema.type;
  try {
    const { json, name = "" } = decodeRecord(schema, bytes, options);
    return { schemaId, schemaType, message: schemaType === "PROTOBUF" ? name : "", json };
  } catch (error) {
    if (!(error instanceof RecordError)) throw error;
    return {
      schemaId,
      schemaType,
      message: "",
      problem: `It does not fit schema ${schemaId}. ${error.message}`,
    };
  }
}

/** Decodes records for one call, with the schemas that its caller may read. Give it one record at a time. */
export class RecordDecoder {
  readonly #schemas: Pick<Schemas, "as" | "hasTopic">;
  readonly #client: Pick<KafkaClient, "clock" | "origin" | "signal">;
  readonly #options: DecoderOptions;
  readonly #remembered = new Map<number | string, Lookup>();
  #registry: SchemaRegistry | undefined;
  #missCount = 0;
  #forgetAtMs = Number.NEGATIVE_INFINITY;
  #outage: { readonly problem: string; readonly untilMs: number } | undefined;

  constructor(
    schemas: Pick<Schemas, "as" | "hasTopic">,
    client: Pick<KafkaClient, "clock" | "origin" | "signal">,
    options: DecoderOptions,
  ) {
    this.#schemas = schemas;
    this.#client = client;
    this.#options = options;
  }

  /** A copy with `decodedKey` and `decodedValue`, or the record itself if neither part names a schema. */
  decode(record: ReadRecord): ReadRecord | Promise<ReadRecord> {
    const [key, value] = [this.#decodePart(record, "key"), this.#decodePart(record, "value")];
    if (key instanceof Promise || value instanceof Promise)
      return Promise.all([key, value]).then(([decodedKey, decodedValue]) => ({
        ...record,
        decodedKey,
        decodedValue,
      }));
    return key || value ? { ...record, decodedKey: key, decodedValue: value } : record;
  }

  #decodePart(record: ReadRecord, part: "key" | "value"): Decoded | Promise<Decoded> | undefined {
    const bytes = record[part];
    const header = record.headers.findLast(({ key }) => key === SCHEMA_ID_HEADERS[part])?.value;
    const named = bytes && readSchemaId(bytes, header);
    if (bytes === undefined || named === undefined) return undefined;
    const options = { style: this.#options.style, header };
    const found = this.#recall(named);
    if (found) return decodeWith(found, named, bytes, options);
    return this.#lookUp(named).then((looked) => decodeWith(looked, named, bytes, options));
  }

  /** Undefined if the registry must be asked. */
  #recall(named: SchemaId): Lookup | undefined {
    const nowMs = this.#client.clock.monotonicMs();
    if (nowMs >= this.#forgetAtMs) {
      this.#remembered.clear();
      this.#missCount = 0;
      this.#forgetAtMs = nowMs + RECHECK_MS;
    }
    const remembered = this.#remembered.get(keyOf(named));
    if (remembered || this.#registry?.isKnown(named)) return remembered;
    if (this.#outage && nowMs < this.#outage.untilMs) return this.#outage;
    const isMissing = !this.#schemas.hasTopic || this.#missCount >= MAX_CONFIRMED_MISSES;
    return isMissing ? { problem: `Schema ${keyOf(named)} not found.` } : undefined;
  }

  async #lookUp(named: SchemaId): Promise<Lookup> {
    let found: Lookup;
    try {
      this.#registry ??= await this.#schemas.as(this.#client);
      const stored = await this.#registry.byId(named);
      found = { id: stored.id, schema: await this.#registry.parse(stored) };
    } catch (error) {
      this.#client.signal.throwIfAborted();
      const { code, message: problem } = failureOf(error);
      if (isTransient(error) && this.#options.failsInOutage) throw error;
      if (isTransient(error))
        this.#outage = { problem, untilMs: this.#client.clock.monotonicMs() + OUTAGE_MS };
      if (code === "NOT_FOUND") this.#missCount++;
      found = { problem };
    }
    if (this.#remembered.size >= MAX_REMEMBERED) this.#remembered.clear();
    this.#remembered.set(keyOf(named), found);
    return found;
  }
}
