import { describeIncompatibility } from "../compatibility.ts";
import { quote } from "../model/errors.ts";
import {
  type Candidate,
  findIncompatibilities,
  findMatch,
  hasSameSurroundings,
  type NewSchema,
  readCandidate,
} from "./candidate.ts";
import { configInForce, unsupportedIn } from "./configs.ts";
import { checkRoom, type RegistryContext } from "./context.ts";
import { RegistryError } from "./errors.ts";
import { checkWritable, modeInForce } from "./modes.ts";
import { MAX_ID, versionRecord } from "./records.ts";
import type { RegistryState } from "./state.ts";
import { checkSubject, visible } from "./subjects.ts";
import type { Change, SchemaContent, StoredVersion } from "./types.ts";

const MAX_REASONS = 10;

const notPermitted = (message: string): RegistryError => new RegistryError("NOT_PERMITTED", message);

/** Gives the version that holds the schema. There are no records if the subject has it already. */
export async function register(
  context: RegistryContext,
  subject: string,
  given: NewSchema,
): Promise<Change<StoredVersion>> {
  const { state } = context;
  const candidate = await readCandidate(context, subject, given);
  const { id, version } = given;
  const asked = visible(state.versionsOf(subject), "live").filter(
    (stored) => stored.id === (id ?? stored.id) && stored.version === (version ?? stored.version),
  );
  const existing = await findMatch(context, candidate, asked);
  if (existing !== undefined) return { records: [], result: existing };

  checkSubject(subject);
  checkWritable(state, subject);
  const stored =
    modeInForce(state, subject) === "IMPORT"
      ? await importVersion(context, subject, candidate, given)
      : await nextVersion(context, subject, candidate, given);
  if (stored.id > MAX_ID || stored.version > MAX_ID)
    throw notPermitted(`Ids and versions end at ${MAX_ID}, and an import has taken that one.`);
  const record = versionRecord(stored);
  checkRoom(context, record.value?.length ?? 0);
  return { records: [record], result: stored };
}

function numberAfter(state: RegistryState, subject: string): number {
  return (state.versionsOf(subject).at(-1)?.version ?? 0) + 1;
}

function checkReferencesLive(state: RegistryState, { references }: SchemaContent): void {
  const gone = references.find(({ subject, version }) => state.version(subject, version)?.deleted !== false);
  if (gone === undefined) return;
  const message = `Invalid schema. Version ${gone.version} of ${quote(gone.subject)}, which it refers to, is deleted.`;
  throw new RegistryError("INVALID_SCHEMA", message);
}

async function nextVersion(
  context: RegistryContext,
  subject: string,
  candidate: Candidate,
  given: NewSchema,
): Promise<StoredVersion> {
  const { state } = context;
  const version = numberAfter(state, subject);
  if (given.id !== undefined)
    throw notPermitted(`Subject '${subject}' is not in the mode IMPORT, so it chooses ids itself.`);
  if ((given.version ?? version) !== version)
    throw new RegistryError("INVALID_SCHEMA", `The next version is ${version}, and not ${given.version}.`);
  const unsupported = unsupportedIn(configInForce(context, subject));
  if (unsupported !== undefined)
    throw notPermitted(
      `The config in force for subject '${subject}' has ${unsupported}, which this registry does not apply. Delete that config first.`,
    );
  checkReferencesLive(state, candidate.content);

  const live = visible(state.versionsOf(subject), "live");
  const found = await findIncompatibilities(context, subject, candidate, live);
  if (found.length > 0) {
    const reasons = found.slice(0, MAX_REASONS).map(describeIncompatibility);
    if (found.length > MAX_REASONS) reasons.push(`There are ${found.length - MAX_REASONS} more reasons.`);
    const { compatibilityLevel } = configInForce(context, subject);
    const message = `Schema being registered is incompatible with an earlier schema for subject "${subject}", at the level ${compatibilityLevel}. ${reasons.join(" ")}`;
    throw new RegistryError("INCOMPATIBLE_SCHEMA", message);
  }

  // A serializer sends no rules, and a version without them would switch off the encryption that they may ask for.
  const { metadata = live.at(-1)?.metadata, ruleSet = live.at(-1)?.ruleSet } = candidate.content;
  const content = { ...candidate.content, metadata, ruleSet };
  const deleted = visible(state.versionsOf(subject), "deleted");
  const twin = [await findMatch(context, candidate, deleted), ...state.withText(content.schema)].find(
    (each) => each !== undefined && hasSameSurroundings(each, content),
  );
  return { ...(twin ?? { ...content, id: state.lastId + 1 }), subject, version, deleted: false };
}

/** It is not checked for compatibility, but it replaces nothing. */
async function importVersion(
  context: RegistryContext,
  subject: string,
  candidate: Candidate,
  { id, version = numberAfter(context.state, subject) }: NewSchema,
): Promise<StoredVersion> {
  const { state } = context;
  if (id === undefined) throw notPermitted(`Subject '${subject}' is in the mode IMPORT, so give an id.`);
  const occupant = state.version(subject, version);
  if (occupant !== undefined && occupant.id !== id)
    throw notPermitted(
      `Version ${version} of subject '${subject}' has the id ${occupant.id}. Delete it permanently first.`,
    );
  const holders = state.withId(id);
  if (holders.length === 0) return { ...candidate.content, id, subject, version, deleted: false };
  const twin = await findMatch(context, candidate, holders);
  if (twin === undefined) throw notPermitted(`The id ${id} belongs to another schema.`);
  return { ...twin, subject, version, deleted: false };
}
