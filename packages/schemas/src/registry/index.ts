/** A schema registry's state and rules. A rule does no I/O: it gives the records to append, and the answer. */
export { invalidSchema, lookUp, type NewSchema, testCompatibility } from "./candidate.ts";
export {
  type Config,
  type ConfigUpdate,
  configInForce,
  deleteConfig,
  ownConfig,
  setConfig,
} from "./configs.ts";
export type { RegistryContext } from "./context.ts";
export { deleteSubject, deleteVersion } from "./delete.ts";
export { RegistryError } from "./errors.ts";
export { guidOf } from "./guid.ts";
export { deleteMode, modeInForce, ownMode, setMode } from "./modes.ts";
export { SchemaParser } from "./parser.ts";
export { register } from "./register.ts";
export { RegistryState } from "./state.ts";
export { findVersion, listSubjects, listVersions, plainSubject, visible } from "./subjects.ts";
export type * from "./types.ts";
