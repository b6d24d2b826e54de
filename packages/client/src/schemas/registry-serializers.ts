import {
  decodeRecord,
  encodeRecord,
  RecordError,
  readSchemaId,
  SCHEMA_ID_HEADERS,
  type SchemaType,
} from "@millrace/schemas";
import { invalid } from "../errors.ts";
import { parseJson, stringifyJson } from "../exact-json.ts";
import type { Admin } from "../generated/api.ts";
import type { Serializer, SerializerContext } from "../serializers.ts";
import { fetchSchema, SchemaCache } from "./schema-cache.ts";
import type { SchemaDeserializerOptions, SchemaSerializerOptions } from "./types.ts";

type Registry = Pick<Admin, "describeSchema" | "registerSchema">;

function headerOf({ headers, part }: SerializerContext): Uint8Array | null | undefined {
  return headers?.findLast(({ key }) => key === SCHEMA_ID_HEADERS[part])?.value;
}

function jsonOf(value: unknown, type: SchemaType): string {
  return stringifyJson(value, (item, original) => {
    if (original instanceof Uint8Array)
      return Buffer.from(original).toString(type === "AVRO" ? "latin1" : "base64");
    // JSON would make null of a NaN, which an optional field would then take without a word.
    return typeof item === "number" && !Number.isFinite(item) ? String(item) : item;
  });
}

function checkOptions({ id, subject, version, schema, type, references }: SchemaSerializerOptions): void {
  if ((id === undefined) === (subject === undefined)) throw invalid("subject", "give either it or an id.");
  if (schema === undefined && (type ?? references) !== undefined)
    throw invalid("schema", "give one, or leave out type and references.");
  if (schema !== undefined && (id ?? version) !== undefined)
    throw invalid("schema", "it does not go with id or version.");
}

/** Makes the serializers of one client, which share the schemas that it has fetched. */
export class RegistrySerializers {
  readonly #registry: Registry;
  readonly #cache: SchemaCache;

  constructor(registry: Registry) {
    this.#registry = registry;
    this.#cache = new SchemaCache(registry);
  }

  deserializer<T>({ asText }: SchemaDeserializerOptions): Serializer<T> {
    return {
      serialize() {
        throw new TypeError("a schemaDeserializer only reads. Write with a schemaSerializer.");
      },
      prepare: (bytes, context) => {
        const named = readSchemaId(bytes, headerOf(context));
        return named && this.#cache.load(named);
      },
      deserialize: (bytes, context) => {
        const header = headerOf(context);
        const named = readSchemaId(bytes, header);
        if (named === undefined)
          throw new RecordError(`The ${context.part} does not start with a schema id.`);
        const { json } = decodeRecord(this.#cache.get(named), bytes, { header, decimalsAsStrings: !asText });
        return (asText ? json : parseJson(json)) as T;
      },
    };
  }

  async serializer<T>(options: SchemaSerializerOptions): Promise<Serializer<T>> {
    checkOptions(options);
    const { subject, version, schema, type, references, message: messageName, asText } = options;
    const text = typeof schema === "object" ? stringifyJson(schema) : schema;
    const wantedId =
      text === undefined
        ? options.id
        : (await this.#registry.registerSchema({ subject, type, text, references })).id;
    const { id, parsed } = await fetchSchema(
      this.#registry,
      wantedId === undefined ? { subject, version } : { id: wantedId, version },
    );
    this.#cache.set({ id }, parsed);
    return {
      ...this.deserializer<T>(options),
      serialize(value) {
        const json = asText ? value : jsonOf(value, parsed.type);
        if (typeof json !== "string") throw new TypeError("with asText, it must be a string of JSON.");
        return encodeRecord(parsed, id, json, { messageName });
      },
    };
  }
}
