/** The JSON of Confluent's Schema Registry API. */
import type { NewSchema, StoredVersion, Visibility } from "@millrace/schemas/registry";
import { type Static, Type } from "typebox";
import { invalid } from "../../messages/errors.ts";
import type { SchemaRegistry } from "../../schemas/schema-registry.ts";
import { Int32, List, Maybe, Name, Text } from "../json/json-schemas.ts";
import type { RestRequest } from "../routing/route.ts";

/** Clients send 0 or -1 for "none". */
const Number32 = Type.Integer({ minimum: -1, maximum: 2 ** 31 - 1 });
const AnyObject = Type.Record(Type.String(), Type.Unknown());
const Reference = Type.Object({ name: Text, subject: Name, version: Number32 });

export const Flag = Type.Optional(Type.Boolean());
export const FORMAT = {
  format: Type.Optional(Type.String({ description: '"serialized" gives Protobuf as a base64 descriptor.' })),
};
export const DELETED = { deleted: Flag, deletedOnly: Flag };
export const PAGE = { offset: Type.Optional(Int32), limit: Type.Optional(Number32) };

export const SchemaBody = Type.Object({
  schema: Maybe(Type.String()),
  schemaType: Maybe(Type.String({ description: "AVRO, which is the default, PROTOBUF or JSON." })),
  references: Maybe(List(Reference)),
  metadata: Maybe(AnyObject),
  ruleSet: Maybe(AnyObject),
  id: Maybe(Number32),
  version: Maybe(Number32),
});

export function registryOf({
  modules,
  call,
}: Pick<RestRequest, "modules" | "call">): Promise<SchemaRegistry> {
  return modules.schemas.as(call);
}

export function newSchemaOf(body: Static<typeof SchemaBody>, normalize: boolean | undefined): NewSchema {
  const ifPositive = (value: number | null | undefined): number | undefined =>
    value && value > 0 ? value : undefined;
  return {
    schema: body.schema ?? "",
    type: body.schemaType ?? undefined,
    references: body.references ?? undefined,
    metadata: body.metadata ?? undefined,
    ruleSet: body.ruleSet ?? undefined,
    id: ifPositive(body.id),
    version: ifPositive(body.version),
    normalize,
  };
}

export function visibilityOf({
  deleted,
  deletedOnly,
}: {
  deleted?: boolean;
  deletedOnly?: boolean;
}): Visibility {
  if (deletedOnly) return "deleted";
  return deleted ? "all" : "live";
}

export function pageOf<Item>(
  items: Item[],
  { offset = 0, limit = -1 }: { offset?: number; limit?: number },
): Item[] {
  return items.slice(offset, limit > 0 ? offset + limit : undefined);
}

export async function textOf(registry: SchemaRegistry, stored: StoredVersion, format = ""): Promise<string> {
  if (format === "serialized" && stored.type === "PROTOBUF")
    return (await registry.parse(stored)).serializedText();
  const isAsStored =
    format === "resolved" ? stored.references.length === 0 : /^(default|serialized)?$/.test(format);
  if (isAsStored) return stored.schema;
  throw invalid("format", 'give "serialized", or leave it out.');
}

/** Older clients fail on a field that they do not know, so newer ones say that they do not. */
export function takesNewFields({ raw }: Pick<RestRequest, "raw">): boolean {
  return raw.headers["confluent-accept-unknown-properties"] === "true";
}

/** What an id stands for. */
export function contentJson(
  request: Pick<RestRequest, "raw">,
  registry: Pick<SchemaRegistry, "guidOf">,
  stored: StoredVersion,
  schema = stored.schema,
): object {
  const { type, references, metadata, ruleSet } = stored;
  return {
    guid: takesNewFields(request) ? registry.guidOf(stored) : undefined,
    schemaType: type === "AVRO" ? undefined : type,
    references: references.length === 0 ? undefined : references,
    metadata,
    ruleSet,
    schema,
  };
}

export function versionJson(
  request: Pick<RestRequest, "raw">,
  registry: SchemaRegistry,
  stored: StoredVersion,
  schema = stored.schema,
): object {
  const { subject, version, id } = stored;
  const deleted = takesNewFields(request) ? stored.deleted : undefined;
  return { subject, version, id, ...contentJson(request, registry, stored, schema), deleted };
}
