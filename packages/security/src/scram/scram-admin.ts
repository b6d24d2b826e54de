import type { ClusterImage, EntityConfig } from "@millrace/metadata";
import { desanitize, MAX_ENTITY_NAME_CHARS, sanitize } from "@millrace/metadata";
import {
  type AlterUserScramCredentialsRequest,
  type AlterUserScramCredentialsResponse,
  type CredentialInfo,
  type DescribeUserScramCredentialsRequest,
  type DescribeUserScramCredentialsResponse,
  ErrorCode,
  type Input,
  type ScramCredentialDeletion,
  type ScramCredentialUpsertion,
} from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { type ApiError, apiError, NO_ERROR } from "../api-error.ts";
import {
  credentialFrom,
  formatCredential,
  isAllowedIterations,
  MAX_ITERATIONS,
  MIN_ITERATIONS,
  parseCredential,
  SCRAM_MECHANISMS,
  type ScramMechanism,
} from "./credential.ts";

type ConfigSource = Pick<ClusterImage, "config" | "configs">;
type Change = ScramCredentialDeletion | ScramCredentialUpsertion;

const MAX_SALT_BYTES = 1024;
const NOT_FOUND = apiError(ErrorCode.RESOURCE_NOT_FOUND, "The user has no such credential.");
const REPEATED = apiError(ErrorCode.DUPLICATE_RESOURCE, "The request names this user's credential twice.");

const unacceptable = (message: string): ApiError => apiError(ErrorCode.UNACCEPTABLE_CREDENTIAL, message);

function credentialInfosOf(image: ConfigSource, user: string): CredentialInfo[] {
  const values = image.config("users", sanitize(user));
  return SCRAM_MECHANISMS.flatMap((mechanism) => {
    const credential = parseCredential(mechanism, values[mechanism.name]);
    return credential === undefined ? [] : [{ mechanism: mechanism.type, iterations: credential.iterations }];
  });
}

export function describeScramCredentials(
  image: ConfigSource,
  { users }: DescribeUserScramCredentialsRequest,
): Input<DescribeUserScramCredentialsResponse> {
  const names = users?.length
    ? users.map(({ name }) => name)
    : [...image.configs("users").keys()]
        .filter((entity) => sanitize(desanitize(entity)) === entity)
        .map(desanitize)
        .filter((user) => credentialInfosOf(image, user).length > 0);
  const results = [...groupBy(names, (name) => name)].map(([user, mentions]) => {
    if (mentions.length > 1) return { user, ...REPEATED };
    const credentialInfos = credentialInfosOf(image, user);
    return { user, credentialInfos, ...(credentialInfos.length > 0 ? NO_ERROR : NOT_FOUND) };
  });
  return { ...NO_ERROR, results };
}

function validateUpsertion(
  mechanism: ScramMechanism,
  { iterations, salt, saltedPassword }: ScramCredentialUpsertion,
): ApiError | undefined {
  if (!isAllowedIterations(iterations))
    return unacceptable(`iterations must be from ${MIN_ITERATIONS} to ${MAX_ITERATIONS}.`);
  if (salt.length === 0 || salt.length > MAX_SALT_BYTES)
    return unacceptable(`salt must have 1 to ${MAX_SALT_BYTES} bytes.`);
  return saltedPassword.length === mechanism.keyBytes
    ? undefined
    : unacceptable(`saltedPassword must have ${mechanism.keyBytes} bytes.`);
}

function applyChange(values: Map<string, string>, change: Change): ApiError | undefined {
  const mechanism = SCRAM_MECHANISMS.find(({ type }) => type === change.mechanism);
  if (mechanism === undefined)
    return apiError(
      ErrorCode.UNSUPPORTED_SASL_MECHANISM,
      `mechanism ${change.mechanism} is not a SCRAM mechanism.`,
    );
  if (!("salt" in change)) return values.delete(mechanism.name) ? undefined : NOT_FOUND;
  const found = validateUpsertion(mechanism, change);
  if (found !== undefined) return found;
  values.set(
    mechanism.name,
    formatCredential(credentialFrom(mechanism, change.saltedPassword, change.salt, change.iterations)),
  );
  return undefined;
}

function applyChanges(
  values: Map<string, string>,
  user: string,
  changes: readonly Change[],
): ApiError | undefined {
  if (user === "" || user.length > MAX_ENTITY_NAME_CHARS)
    return unacceptable(`name must have 1 to ${MAX_ENTITY_NAME_CHARS} characters.`);
  if (new Set(changes.map(({ mechanism }) => mechanism)).size < changes.length) return REPEATED;
  return changes.map((change) => applyChange(values, change)).find((found) => found !== undefined);
}

/** Each config is the whole new value of a user's node. A user's changes apply all together or not at all. */
export function planAlterScramCredentials(
  image: ConfigSource,
  { deletions, upsertions }: AlterUserScramCredentialsRequest,
): { configs: EntityConfig[]; response: Input<AlterUserScramCredentialsResponse> } {
  const configs: EntityConfig[] = [];
  const results = [...groupBy<Change, string>([...deletions, ...upsertions], ({ name }) => name)].map(
    ([user, changes]) => {
      const name = sanitize(user);
      const values = new Map(Object.entries(image.config("users", name)));
      const found = applyChanges(values, user, changes);
      if (found === undefined) configs.push({ type: "users", name, values: Object.fromEntries(values) });
      return { user, ...(found ?? NO_ERROR) };
    },
  );
  return { configs, response: { results } };
}
