/** Nothing here loads a format or a library. `loadFormat` does that. */
export {
  COMPATIBILITY_LEVELS,
  type CompatibilityLevel,
  checkAgainst,
  checkCompatibility,
  describeIncompatibility,
  type Incompatibility,
  type SchemaVersion,
  versionsToCheck,
} from "./compatibility.ts";
export { loadFormat } from "./load-format.ts";
export { RecordError, SchemaError } from "./model/errors.ts";
export { SCHEMA_LIMITS } from "./model/limits.ts";
export type * from "./model/types.ts";
export { SCHEMA_TYPES } from "./model/types.ts";
export { type ReferencedSchema, type ReferenceLookup, resolveReferences } from "./references.ts";
export {
  type DecodedRecord,
  type DecodeOptions,
  decodeRecord,
  type EncodeOptions,
  encodeRecord,
  readMessageIndexes,
  readSchemaId,
  SCHEMA_ID_HEADERS,
  type SchemaId,
  writeMessageIndexes,
} from "./wire-format.ts";
