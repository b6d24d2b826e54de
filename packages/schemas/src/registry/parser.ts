import { createHash } from "node:crypto";
import { loadFormat } from "../load-format.ts";
import { quote, SchemaError } from "../model/errors.ts";
import { type ParsedSchema, SCHEMA_TYPES } from "../model/types.ts";
import { resolveReferences } from "../references.ts";
import type { RegistryState } from "./state.ts";
import type { SchemaContent, StoredVersion } from "./types.ts";

const MAX_CACHED = 1000;
/** Of text, with that of the references. A parsed schema takes some tens of times as much. */
const MAX_CACHED_BYTES = 2 * 1024 * 1024;

/** Equal for two schemas of one format that differ only in layout, or in what normalising removes. */
export type Fingerprints = Readonly<Record<"canonical" | "normalized", string>>;

interface Parsed {
  readonly schema: ParsedSchema;
  readonly bytes: number;
}

export function fingerprintOf(text: string): string {
  return createHash("sha256").update(text).digest("base64");
}

/** Throws SchemaError. */
export async function parseContent(state: RegistryState, content: SchemaContent): Promise<Parsed> {
  const { type, schema, references } = content;
  if (!SCHEMA_TYPES.includes(type))
    throw new SchemaError(`The schema type ${quote(type)} is not one of ${SCHEMA_TYPES.join(", ")}.`);
  const format = await loadFormat(type);
  const dependencies = resolveReferences(type, references, ({ subject, version }) =>
    state.version(subject, version),
  );
  const bytes = dependencies.reduce((sum, each) => sum + each.schema.length, schema.length);
  return { schema: format.parse(schema, dependencies), bytes };
}

/** Parses stored versions when they are needed, and keeps those that were used last. */
export class SchemaParser {
  /** The least recently used comes first. */
  readonly #cached = new Map<StoredVersion, Parsed>();
  readonly #fingerprints = new WeakMap<StoredVersion, Fingerprints | undefined>();
  #cachedBytes = 0;

  /** Throws SchemaError, since another registry may have stored what these parsers refuse. */
  async parse(state: RegistryState, stored: StoredVersion): Promise<ParsedSchema> {
    const parsed = this.#cached.get(stored) ?? (await parseContent(state, stored));
    this.#forget(stored);
    for (const oldest of this.#cached.keys()) {
      if (this.#cached.size < MAX_CACHED && this.#cachedBytes + parsed.bytes <= MAX_CACHED_BYTES) break;
      this.#forget(oldest);
    }
    this.#cached.set(stored, parsed);
    this.#cachedBytes += parsed.bytes;
    return parsed.schema;
  }

  /** Another registry lays its texts out differently, so they cannot be compared as they are stored. */
  async fingerprints(
    state: RegistryState,
    stored: StoredVersion,
    beforeParsing: () => Promise<void>,
  ): Promise<Fingerprints | undefined> {
    if (this.#fingerprints.has(stored)) return this.#fingerprints.get(stored);
    await beforeParsing();
    try {
      const parsed = await this.parse(state, stored);
      const [canonical, normalized] = [parsed.canonicalText, parsed.normalizedText()];
      this.#fingerprints.set(stored, {
        canonical: fingerprintOf(canonical),
        normalized: fingerprintOf(normalized),
      });
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      this.#fingerprints.set(stored, undefined);
    }
    return this.#fingerprints.get(stored);
  }

  #forget(stored: StoredVersion): void {
    this.#cachedBytes -= this.#cached.get(stored)?.bytes ?? 0;
    this.#cached.delete(stored);
  }
}
