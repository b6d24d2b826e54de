import type { Call } from "../../calls/call.ts";
import { invalid } from "../../messages/errors.ts";
import type { MethodName, RequestOf, ResponseOf } from "../../messages/types.ts";
import { checkName, checkRange } from "../../messages/validation.ts";
import { SchemaRegistryError } from "../../schemas/errors.ts";
import type { Schemas } from "../../schemas/schemas.ts";

/** The registry checks the caller's rights, as it does for its HTTP API. */
export type SchemaHandler<Name extends MethodName> = (
  call: Call,
  request: RequestOf<Name>,
  modules: { readonly schemas: Schemas },
) => Promise<ResponseOf<Name>>;

const SUBJECT_NOT_FOUND = 40401;

export const listSubjects: SchemaHandler<"ListSubjects"> = async (call, request, { schemas }) => {
  const visibility = request.includeDeleted ? "all" : "live";
  const found = await (await schemas.as(call)).overview({ prefix: request.prefix, visibility });
  const subjects = found.flatMap(({ versions, config }) => {
    const latest = versions.findLast(({ deleted }) => !deleted) ?? versions.at(-1);
    if (latest === undefined) return [];
    const { subject: name, type, version: latestVersion, id: latestId, deleted } = latest;
    return { name, type, latestVersion, latestId, versionCount: versions.length, config, deleted };
  });
  return { subjects };
};

export const describeSubject: SchemaHandler<"DescribeSubject"> = async (call, request, { schemas }) => {
  const [registry, subject] = [await schemas.as(call), checkName(request.subject, "subject")];
  const [versions, config] = await Promise.all([
    registry.versions(subject, request.includeDeleted ? "all" : "live"),
    registry.configAndMode(subject),
  ]);
  return {
    versions: versions.map(({ version, id, type, deleted }) => ({ version, id, type, deleted })),
    config,
    mayRegister: registry.may("Write", subject),
    mayDelete: registry.may("Delete", subject),
    mayConfigure: registry.may("AlterConfigs", subject),
  };
};

export const deleteSubject: SchemaHandler<"DeleteSubject"> = async (call, request, { schemas }) => {
  const [registry, subject] = [await schemas.as(call), checkName(request.subject, "subject")];
  const { version, permanent } = request;
  if (version === undefined) return { versions: await registry.deleteSubject(subject, permanent) };
  return { versions: [await registry.deleteVersion(subject, checkRange(version, "version", 1), permanent)] };
};

export const describeSchemaConfig: SchemaHandler<"DescribeSchemaConfig"> = async (
  call,
  request,
  { schemas },
) => ({
  config: await (await schemas.as(call)).configAndMode(request.subject || null),
});

/** A subject that has no value of its own is as it was asked to be. */
function ignoreMissing(error: unknown): void {
  if (!(error instanceof SchemaRegistryError && error.errorCode === SUBJECT_NOT_FOUND)) throw error;
}

export const alterSchemaConfig: SchemaHandler<"AlterSchemaConfig"> = async (call, request, { schemas }) => {
  const [registry, scope] = [await schemas.as(call), request.subject || null];
  const { compatibility, mode, force } = request;
  if (compatibility) await registry.setConfig(scope, { compatibility });
  else if (compatibility === "") await registry.deleteConfig(scope).catch(ignoreMissing);
  else if (mode) await registry.setMode(scope, mode, force);
  else if (mode === "") await registry.deleteMode(scope).catch(ignoreMissing);
  else throw invalid("compatibility", "give it or a mode.");
  return { config: await registry.configAndMode(scope) };
};
