import { loadFormat, SchemaError, type SchemaType } from "@millrace/schemas";
import type { StoredVersion } from "@millrace/schemas/registry";
import { type Static, Type } from "typebox";
import { GatewayError, invalid } from "../../messages/errors.ts";
import { quoted } from "../../messages/validation.ts";
import { JsonEncoder } from "../../schemas/json-encoder.ts";
import type { SchemaRegistry } from "../../schemas/schema-registry.ts";
import { Int32, Maybe, Name } from "../json/json-schemas.ts";
import type { RestRequest } from "../routing/route.ts";

/** In a stream, the latest version and the caller's rights are looked up again after this long. */
const RECHECK_MS = 1000;
const MAX_REMEMBERED = 16;

export const SCHEMA_FIELDS = {
  subject: Maybe(Name),
  subject_name_strategy: Maybe(Type.Enum(["TOPIC_NAME", "RECORD_NAME", "TOPIC_RECORD_NAME"])),
  schema_id: Maybe(Int32),
  schema_version: Maybe(Type.Integer({ minimum: 1 })),
  schema: Maybe(Type.String({ description: "It is registered, unless the subject has it." })),
};

type Part = "key" | "value";

/** What a key or a value says of its schema. */
export interface SchemaChoice {
  readonly part: Part;
  readonly type: SchemaType | undefined;
  readonly subject: string | undefined;
  readonly strategy: string | undefined;
  readonly id: number | undefined;
  readonly version: number | undefined;
  readonly schema: string | undefined;
}

/** Undefined if neither the type nor any field asks for a schema. */
export function choiceOf(
  part: Part,
  type: SchemaType | undefined,
  given: Static<Type.TObject<typeof SCHEMA_FIELDS>>,
): SchemaChoice | undefined {
  const choice = {
    type,
    subject: given.subject ?? undefined,
    strategy: given.subject_name_strategy ?? undefined,
    id: given.schema_id ?? undefined,
    version: given.schema_version ?? undefined,
    schema: given.schema ?? undefined,
  };
  if (Object.values(choice).every((value) => value === undefined)) return undefined;
  const { subject, strategy, id, version, schema } = choice;
  if (subject !== undefined && strategy !== undefined)
    throw invalid(`${part}.subject`, "it does not go with subject_name_strategy.");
  if ([id, version, schema].filter((value) => value !== undefined).length > 1)
    throw invalid(`${part}.schema`, "give at most one of schema, schema_id and schema_version.");
  if (schema !== undefined && type === undefined)
    throw invalid(`${part}.type`, "give the schema's type, which is AVRO, PROTOBUF or JSONSCHEMA.");
  return { ...choice, part };
}

/** The field that a failure to find the schema is blamed on. */
export function fieldOf({ part, id, version, schema, subject, strategy }: SchemaChoice): string {
  const given = { schema_id: id, schema_version: version, schema, subject, subject_name_strategy: strategy };
  return `${part}.${Object.entries(given).find(([, value]) => value !== undefined)?.[0] ?? "type"}`;
}

const refusal = (message: string): GatewayError => new GatewayError("INVALID_ARGUMENT", message);

async function recordNameOf(registry: SchemaRegistry, { id, type, schema }: SchemaChoice): Promise<string> {
  const parsed =
    id === undefined
      ? type && schema !== undefined && (await loadFormat(type)).parse(schema)
      : await registry.parse(await registry.byId({ id }));
  if (parsed && parsed.name !== undefined) return parsed.name;
  throw refusal(
    "This subject_name_strategy needs a schema or a schema_id, and that schema must have a name.",
  );
}

async function subjectOf(registry: SchemaRegistry, topic: string, choice: SchemaChoice): Promise<string> {
  if (choice.strategy === "RECORD_NAME") return recordNameOf(registry, choice);
  if (choice.strategy === "TOPIC_RECORD_NAME") return `${topic}-${await recordNameOf(registry, choice)}`;
  return choice.subject ?? `${topic}-${choice.part}`;
}

async function findVersion(
  registry: SchemaRegistry,
  topic: string,
  choice: SchemaChoice,
): Promise<StoredVersion> {
  const { type, id, version, schema } = choice;
  const subject = await subjectOf(registry, topic, choice);
  if (schema !== undefined) return registry.register(subject, { type, schema });
  const stored =
    id === undefined
      ? await registry.version(subject, version ?? "latest")
      : (await registry.versions(subject)).findLast((each) => each.id === id);
  if (stored === undefined) throw refusal(`Schema ${id} is no version of the subject ${quoted(subject)}.`);
  if (stored.type !== (type ?? stored.type)) throw refusal(`Schema ${stored.id} is ${stored.type}.`);
  return stored;
}

/** Finds the schemas that the records of one request choose. Most choose the same, so answers are remembered. */
export class ChosenSchemas {
  readonly #request: Pick<RestRequest, "call" | "modules">;
  readonly #topic: string;
  readonly #remembered = new Map<
    string,
    { readonly encoder: Promise<JsonEncoder>; readonly untilMs: number }
  >();

  constructor(request: Pick<RestRequest, "call" | "modules">, topic: string) {
    this.#request = request;
    this.#topic = topic;
  }

  encoderFor(choice: SchemaChoice): Promise<JsonEncoder> {
    const [key, { clock }] = [JSON.stringify(choice), this.#request.call];
    const remembered = this.#remembered.get(key);
    if (remembered && clock.monotonicMs() < remembered.untilMs) return remembered.encoder;
    if (this.#remembered.size >= MAX_REMEMBERED) this.#remembered.clear();
    const entry = { encoder: this.#find(choice), untilMs: Number.POSITIVE_INFINITY };
    this.#remembered.set(key, entry);
    // It counts from the answer, so that the records behind one that waited out an outage do not each wait again.
    return entry.encoder.finally(() => {
      entry.untilMs = clock.monotonicMs() + RECHECK_MS;
    });
  }

  async #find(choice: SchemaChoice): Promise<JsonEncoder> {
    const registry = await this.#request.modules.schemas.as(this.#request.call);
    try {
      return await JsonEncoder.of(registry, await findVersion(registry, this.#topic, choice));
    } catch (error) {
      const cause = error instanceof SchemaError ? refusal(error.message) : error;
      if (!(cause instanceof GatewayError)) throw cause;
      const { code, message } = cause;
      const field = fieldOf(choice);
      // The record was not sent, whatever became of its schema.
      throw new GatewayError(code === "NOT_FOUND" ? "INVALID_ARGUMENT" : code, `${field}: ${message}`, {
        field,
      });
    }
  }
}
