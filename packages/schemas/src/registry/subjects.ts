import { quote } from "../model/errors.ts";
import { RegistryError } from "./errors.ts";
import { LAST_ID_SUBJECT } from "./records.ts";
import type { RegistryState } from "./state.ts";
import type { StoredVersion, VersionChoice, Visibility } from "./types.ts";

const MAX_SUBJECT_BYTES = 1000;
const DEFAULT_CONTEXT = ":.:";
const RESERVED = ["__GLOBAL", "__EMPTY", LAST_ID_SUBJECT];

/** A subject's name without the prefix of the default context, which is the only context. */
export function plainSubject(name: string): string {
  return name.startsWith(DEFAULT_CONTEXT) ? name.slice(DEFAULT_CONTEXT.length) : name;
}

/** For a name that is about to be stored. */
export function checkSubject(subject: string): void {
  const refuse = (problem: string): never => {
    throw new RegistryError("INVALID_SUBJECT", `The subject ${quote(subject)} ${problem}.`);
  };
  if (subject === "" || Buffer.byteLength(subject) > MAX_SUBJECT_BYTES)
    refuse(`must have 1 to ${MAX_SUBJECT_BYTES} bytes`);
  if (/[\p{Cc}\p{Cs}]/u.test(subject)) refuse("has a control character, or is not valid Unicode");
  if (subject.startsWith(":.")) refuse("names a context, and this registry has only the default one");
  if (RESERVED.includes(subject)) refuse("is reserved");
}

export function visible(versions: readonly StoredVersion[], visibility: Visibility): StoredVersion[] {
  return versions.filter(({ deleted }) => visibility === "all" || deleted === (visibility === "deleted"));
}

export function noSuchSubject(subject: string): RegistryError {
  return new RegistryError("SUBJECT_NOT_FOUND", `Subject '${subject}' not found.`);
}

/** In order of name. A subject counts as deleted when all its versions are. */
export function listSubjects(state: RegistryState, prefix: string, visibility: Visibility): string[] {
  const isWanted = (subject: string): boolean =>
    visibility === "all" ||
    state.versionsOf(subject).every(({ deleted }) => deleted) === (visibility === "deleted");
  return state
    .subjects()
    .filter((subject) => subject.startsWith(prefix) && isWanted(subject))
    .sort();
}

/** Oldest first. It refuses a subject that has none to show. */
export function listVersions(state: RegistryState, subject: string, visibility: Visibility): StoredVersion[] {
  const all = state.versionsOf(subject);
  const versions = visible(all, visibility);
  if ((visibility === "live" ? versions : all).length === 0) throw noSuchSubject(subject);
  return versions;
}

/** "latest" means the newest live version, unless there are only deleted ones to show. */
export function findVersion(
  state: RegistryState,
  subject: string,
  choice: VersionChoice,
  visibility: Visibility = "live",
): StoredVersion {
  const versions = listVersions(state, subject, visibility);
  const found =
    choice === "latest"
      ? (versions.findLast(({ deleted }) => !deleted) ?? versions.at(-1))
      : versions.find(({ version }) => version === choice);
  if (found !== undefined) return found;
  throw new RegistryError("VERSION_NOT_FOUND", `Version ${choice} not found.`);
}
