export type * from "./types.ts";
export { SCHEMA_TYPES } from "./types.ts";
