/** A schema that a caller has sent, and how it compares with the stored ones. */
import { isDeepStrictEqual } from "node:util";
import { checkAgainst, type Incompatibility, versionsToCheck } from "../compatibility.ts";
import { quote, SchemaError } from "../model/errors.ts";
import { SCHEMA_LIMITS } from "../model/limits.ts";
import type { ParsedSchema, SchemaReference, SchemaType } from "../model/types.ts";
import { configInForce } from "./configs.ts";
import type { RegistryContext } from "./context.ts";
import { RegistryError } from "./errors.ts";
import { fingerprintOf, parseContent } from "./parser.ts";
import { findVersion, listVersions, plainSubject, visible } from "./subjects.ts";
import type { JsonObject, SchemaContent, StoredVersion, VersionChoice, Visibility } from "./types.ts";

const MAX_CONTRACT_BYTES = 64 * 1024;
const MAX_CONTRACT_DEPTH = 16;
const LATEST = -1;

export interface NewSchema {
  readonly schema: string;
  /** The default is AVRO. */
  readonly type?: string | undefined;
  /** Version -1 stands for the latest. */
  readonly references?: readonly SchemaReference[] | undefined;
  readonly metadata?: JsonObject | undefined;
  readonly ruleSet?: JsonObject | undefined;
  readonly normalize?: boolean | undefined;
  /** These two are for the mode IMPORT. */
  readonly id?: number | undefined;
  readonly version?: number | undefined;
}

export interface Candidate {
  /** As it would be stored. */
  readonly content: SchemaContent;
  readonly parsed: ParsedSchema;
  readonly isNormalized: boolean;
}

export function invalidSchema(error: unknown, prefix = "Invalid schema."): never {
  throw error instanceof SchemaError
    ? new RegistryError("INVALID_SCHEMA", `${prefix} ${error.message}`)
    : error;
}

function isDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((each) => isDeeperThan(each, depth - 1));
}

function checkSize({ schema, metadata, ruleSet }: NewSchema): void {
  if (Buffer.byteLength(schema) > SCHEMA_LIMITS.schemaBytes)
    throw new RegistryError(
      "SCHEMA_TOO_LARGE",
      `The schema has more than ${SCHEMA_LIMITS.schemaBytes} bytes.`,
    );
  const contract = [metadata, ruleSet];
  if (isDeeperThan(contract, MAX_CONTRACT_DEPTH) || JSON.stringify(contract).length > MAX_CONTRACT_BYTES) {
    const message = `metadata and ruleSet may have ${MAX_CONTRACT_BYTES} bytes together, and ${MAX_CONTRACT_DEPTH} levels.`;
    throw new RegistryError("SCHEMA_TOO_LARGE", message);
  }
}

function pinReference({ state }: RegistryContext, reference: SchemaReference): SchemaReference {
  const subject = plainSubject(reference.subject);
  const latest = state.versionsOf(subject).findLast(({ deleted }) => !deleted);
  const version = reference.version === LATEST ? (latest?.version ?? LATEST) : reference.version;
  return { name: reference.name, subject, version };
}

const byName = (references: readonly SchemaReference[]): SchemaReference[] =>
  references.toSorted((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));

export async function readCandidate(
  context: RegistryContext,
  subject: string,
  given: NewSchema,
): Promise<Candidate> {
  checkSize(given);
  const isNormalized = given.normalize === true || configInForce(context, subject).normalize === true;
  const pinned = (given.references ?? []).map((reference) => pinReference(context, reference));
  const sent = {
    // The parser refuses any other.
    type: (given.type || "AVRO") as SchemaType,
    schema: given.schema,
    references: isNormalized ? byName(pinned) : pinned,
    metadata: given.metadata,
    ruleSet: given.ruleSet,
  };
  try {
    const { schema: parsed } = await parseContent(context.state, sent);
    const schema = isNormalized ? parsed.normalizedText() : parsed.canonicalText;
    // Its canonical text can be the longer one, and must parse again.
    checkSize({ schema });
    return { content: { ...sent, schema }, parsed, isNormalized };
  } catch (error) {
    return invalidSchema(error);
  }
}

/** Whether all but the two texts is the same. */
export function hasSameSurroundings(a: SchemaContent, b: SchemaContent): boolean {
  const targets = ({ references }: SchemaContent): unknown[] =>
    byName(references).map(({ name, subject, version }) => [name, subject, version]);
  return (
    a.type === b.type &&
    isDeepStrictEqual(targets(a), targets(b)) &&
    isDeepStrictEqual(a.metadata, b.metadata) &&
    isDeepStrictEqual(a.ruleSet, b.ruleSet)
  );
}

/** The newest of the versions that is the candidate. One that has no metadata or rules matches any. */
export async function findMatch(
  { state, parser, pause }: RegistryContext,
  { content, isNormalized }: Candidate,
  versions: readonly StoredVersion[],
): Promise<StoredVersion | undefined> {
  const isAlike = (stored: StoredVersion): boolean => {
    const { metadata = stored.metadata, ruleSet = stored.ruleSet } = content;
    return hasSameSurroundings(stored, { ...content, metadata, ruleSet });
  };
  const newestFirst = versions.toReversed();
  const exact = newestFirst.find((stored) => stored.schema === content.schema && isAlike(stored));
  if (exact !== undefined || versions.length === 0) return exact;
  const wanted = fingerprintOf(content.schema);
  for (const stored of newestFirst) {
    const fingerprints = await parser.fingerprints(state, stored, pause);
    if (fingerprints?.[isNormalized ? "normalized" : "canonical"] === wanted && isAlike(stored))
      return stored;
  }
  return undefined;
}

/** What keeps the candidate from following the newest of the versions that the subject's level checks. */
export async function findIncompatibilities(
  context: RegistryContext,
  subject: string,
  { parsed }: Candidate,
  versions: readonly StoredVersion[],
): Promise<Incompatibility[]> {
  const level = configInForce(context, subject).compatibilityLevel;
  for (const stored of versionsToCheck(level, versions)) {
    await context.pause();
    const { version } = stored;
    try {
      const found = checkAgainst(level, parsed, {
        version,
        schema: await context.parser.parse(context.state, stored),
      });
      if (found.length > 0) return found;
    } catch (error) {
      invalidSchema(error, `It cannot be checked against version ${version} of ${quote(subject)}.`);
    }
  }
  return [];
}

export async function lookUp(
  context: RegistryContext,
  subject: string,
  given: NewSchema,
  visibility: Visibility,
): Promise<StoredVersion> {
  const versions = listVersions(context.state, subject, visibility);
  const found = await findMatch(context, await readCandidate(context, subject, given), versions);
  if (found !== undefined) return found;
  throw new RegistryError("SCHEMA_NOT_FOUND", `Schema not found under subject '${subject}'.`);
}

/** Without a version, it makes the check that a registration would. A subject with no versions takes any schema. */
export async function testCompatibility(
  context: RegistryContext,
  subject: string,
  given: NewSchema,
  choice?: VersionChoice,
): Promise<Incompatibility[]> {
  const live = visible(context.state.versionsOf(subject), "live");
  let versions = choice === undefined ? live : live.slice(-1);
  if (typeof choice === "number") versions = [findVersion(context.state, subject, choice)];
  return findIncompatibilities(context, subject, await readCandidate(context, subject, given), versions);
}
