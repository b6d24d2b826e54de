/** The records of the registry's topic, in Confluent's format. */
import type { SchemaReference, SchemaType } from "../model/types.ts";
import type { JsonObject, RegistryRecord, Scope, StoredVersion } from "./types.ts";

/**
 * Compaction removes a hard-deleted schema, and with it the proof that its id was given. The highest id is therefore
 * kept in the config of this subject, which other registries take for an ordinary one.
 */
export const LAST_ID_SUBJECT = "__millrace_last_id";
const LAST_ID_FORMAT = 1;
export const MAX_ID = 2 ** 31 - 1;

export type RecordKey =
  | { readonly keytype: "SCHEMA"; readonly subject: string; readonly version: number }
  | { readonly keytype: "DELETE_SUBJECT"; readonly subject: string }
  | { readonly keytype: "CONFIG" | "MODE" | "CLEAR_SUBJECT"; readonly subject: Scope };

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isId(value: unknown): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= MAX_ID;
}

/** Undefined for any other text. */
export function parseObject(text: string): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isJsonObject(value) ? value : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Compaction compares keys as bytes, so the fields are in Confluent's order. */
export function keyText(key: RecordKey): string {
  const { keytype, subject } = key;
  return JSON.stringify(
    key.keytype === "SCHEMA"
      ? { keytype, subject, version: key.version, magic: 1 }
      : { keytype, subject, magic: 0 },
  );
}

/** Undefined for a kind that has no effect here, and for a subject of another context, whose ids are its own. */
export function readKey({ keytype, subject = null, version }: JsonObject): RecordKey | undefined {
  if (subject !== null && (typeof subject !== "string" || subject.startsWith(":."))) return undefined;
  if (keytype === "CONFIG" || keytype === "MODE" || keytype === "CLEAR_SUBJECT") return { keytype, subject };
  if (subject === null) return undefined;
  if (keytype === "DELETE_SUBJECT") return { keytype, subject };
  return keytype === "SCHEMA" && isId(version) ? { keytype, subject, version } : undefined;
}

const NO_REFERENCES: readonly SchemaReference[] = [];

function isReference(value: unknown): value is SchemaReference {
  if (!isJsonObject(value)) return false;
  return (
    typeof value.name === "string" && typeof value.subject === "string" && Number.isInteger(value.version)
  );
}

export function readVersion(subject: string, version: number, value: JsonObject): StoredVersion | undefined {
  const { id, schema, metadata, ruleSet, guid } = value;
  const [type, references] = [value.schemaType ?? "AVRO", value.references ?? NO_REFERENCES];
  if (!isId(id) || typeof schema !== "string" || typeof type !== "string") return undefined;
  if (!Array.isArray(references) || !references.every(isReference)) return undefined;
  return {
    subject,
    version,
    id,
    // A format from another registry's plug-in is served as it is. The parser refuses it.
    type: type as SchemaType,
    schema,
    references,
    metadata: isJsonObject(metadata) ? metadata : undefined,
    ruleSet: isJsonObject(ruleSet) ? ruleSet : undefined,
    deleted: value.deleted === true,
    storedGuid: typeof guid === "string" ? guid : undefined,
  };
}

export function versionRecord(stored: StoredVersion): RegistryRecord {
  const { subject, version, id, type, references, metadata, ruleSet, schema, deleted } = stored;
  const value = {
    subject,
    version,
    id,
    guid: stored.storedGuid,
    schemaType: type === "AVRO" ? undefined : type,
    references: references.length === 0 ? undefined : references,
    metadata,
    ruleSet,
    schema,
    deleted,
  };
  return { key: keyText({ keytype: "SCHEMA", subject, version }), value: JSON.stringify(value) };
}

/** Soft-deletes every version up to this one. */
export function deleteSubjectRecord(subject: string, version: number): RegistryRecord {
  return {
    key: keyText({ keytype: "DELETE_SUBJECT", subject }),
    value: JSON.stringify({ subject, version }),
  };
}

export function configRecord(subject: Scope, config: JsonObject): RegistryRecord {
  return { key: keyText({ keytype: "CONFIG", subject }), value: JSON.stringify(config) };
}

export function modeRecord(subject: Scope, mode: string): RegistryRecord {
  return { key: keyText({ keytype: "MODE", subject }), value: JSON.stringify({ mode }) };
}

export function lastIdRecord(lastId: number): RegistryRecord {
  return configRecord(LAST_ID_SUBJECT, { compatibilityLevel: "NONE", format: LAST_ID_FORMAT, lastId });
}
