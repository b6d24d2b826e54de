import { isUtf8 } from "node:buffer";
import { describeIncompatibility, SCHEMA_LIMITS } from "@millrace/schemas";
import type { StoredVersion, VersionChoice } from "@millrace/schemas/registry";
import { failureOf, GatewayError, invalid } from "../../messages/errors.ts";
import type { ResponseOf } from "../../messages/types.ts";
import { checkName, checkRange, quoted } from "../../messages/validation.ts";
import { JsonEncoder } from "../../schemas/json-encoder.ts";
import type { SchemaRegistry } from "../../schemas/schema-registry.ts";
import type { SchemaHandler } from "./subjects.ts";

type Schema = ResponseOf<"DescribeSchema">["referenced"][number];

interface Selector {
  readonly id?: number | undefined;
  readonly guid?: string;
  readonly subject: string;
  readonly version: number;
}

const choiceOf = (version: number, field: string): VersionChoice => checkRange(version, field, 0) || "latest";

function schemaOf({ id, subject, version, type, schema, references }: StoredVersion): Schema {
  return { id, subject, version, type, text: schema, references: [...references] };
}

function select(registry: SchemaRegistry, { id, guid, subject, version }: Selector): Promise<StoredVersion> {
  if ([id !== undefined, guid, subject].filter(Boolean).length !== 1)
    throw invalid("subject", "give either it or a schema's id.");
  if (subject) return registry.version(subject, choiceOf(version, "version"));
  if (version !== 0) throw invalid("version", "it goes with a subject.");
  return registry.byId(id === undefined ? { guid: guid ?? "" } : { id });
}

/** Another registry may have stored a schema that does not parse here. It is shown as it is stored. */
async function formattedTextOf(registry: SchemaRegistry, stored: StoredVersion): Promise<string> {
  try {
    return (await registry.parse(stored)).prettyText().trimEnd();
  } catch (error) {
    if (failureOf(error).code !== "INVALID_ARGUMENT") throw error;
    return stored.schema;
  }
}

/** It stops just past the parser's limits, so that the caller's parser reports them. */
async function referencedBy(registry: SchemaRegistry, start: StoredVersion): Promise<StoredVersion[]> {
  const byName = new Map<string, StoredVersion>();
  const wanted = [...start.references];
  let bytes = 0;
  for (const { name, subject, version } of wanted) {
    if (byName.size > SCHEMA_LIMITS.references || bytes > SCHEMA_LIMITS.referencedBytes) break;
    if (byName.has(name)) continue;
    const stored = await registry.version(subject, version, "all");
    byName.set(name, stored);
    bytes += stored.schema.length;
    wanted.push(...stored.references.slice(0, SCHEMA_LIMITS.references));
  }
  return [...new Set(byName.values())];
}

export const describeSchema: SchemaHandler<"DescribeSchema"> = async (call, request, { schemas }) => {
  const registry = await schemas.as(call);
  const stored = await select(registry, request);
  return {
    schema: schemaOf(stored),
    formattedText: request.includeFormattedText ? await formattedTextOf(registry, stored) : "",
    referenced: request.includeReferenced ? (await referencedBy(registry, stored)).map(schemaOf) : [],
  };
};

export const registerSchema: SchemaHandler<"RegisterSchema"> = async (call, request, { schemas }) => {
  const { subject, type, text: schema, references, normalize } = request;
  const registry = await schemas.as(call);
  const { id, version } = await registry.register(checkName(subject, "subject"), {
    type,
    schema,
    references,
    normalize,
  });
  return { id, version };
};

export const checkSchema: SchemaHandler<"CheckSchema"> = async (call, request, { schemas }) => {
  const { subject, type, text: schema, references, version } = request;
  const found = await (await schemas.as(call)).testCompatibility(
    checkName(subject, "subject"),
    { type, schema, references },
    checkRange(version, "version", 0) || undefined,
  );
  return { compatible: found.length === 0, problems: found.map(describeIncompatibility) };
};

async function linesOf(registry: SchemaRegistry, stored: StoredVersion): Promise<string[]> {
  return [
    ...(await formattedTextOf(registry, stored)).split("\n"),
    ...stored.references.map(({ name, subject, version }) => `// reference ${name}=${subject}:${version}`),
  ];
}

export const compareSchemas: SchemaHandler<"CompareSchemas"> = async (call, request, { schemas }) => {
  const [registry, subject] = [await schemas.as(call), checkName(request.subject, "subject")];
  const to = await registry.version(subject, choiceOf(request.toVersion, "toVersion"));
  const from = checkRange(request.fromVersion, "fromVersion", 0)
    ? await registry.version(subject, request.fromVersion)
    : (await registry.versions(subject)).findLast(({ version }) => version < to.version);
  if (from === undefined) {
    const message = `Subject ${quoted(subject)} has no version before ${to.version} to compare it with.`;
    throw new GatewayError("NOT_FOUND", message, { field: "fromVersion" });
  }
  const { diffLines } = await import("./diff-lines.ts");
  const lines = diffLines(await linesOf(registry, from), await linesOf(registry, to));
  return { fromVersion: from.version, toVersion: to.version, lines };
};

export const encodeJson: SchemaHandler<"EncodeJson"> = async (call, request, { schemas }) => {
  const { schemaId: id, subject, version, message: messageName, json } = request;
  const registry = await schemas.as(call);
  const encoder = await JsonEncoder.of(registry, await select(registry, { id, subject, version }));
  if (!isUtf8(json)) throw invalid("json", "it must be UTF-8.");
  return { payload: encoder.encode(json.toString(), "json", { messageName }), schemaId: encoder.stored.id };
};
