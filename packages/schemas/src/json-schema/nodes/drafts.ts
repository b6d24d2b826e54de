import { Ajv, type ErrorObject, type Options, type ValidateFunction } from "ajv";
import { Ajv2019 } from "ajv/dist/2019.js";
import { Ajv2020 } from "ajv/dist/2020.js";
import Ajv04 from "ajv-draft-04";
import { fromPlain, type Json, type PlainJson, toPlain } from "../../json/value.ts";
import { clip, SchemaError } from "../../model/errors.ts";
import { Budget } from "../../model/limits.ts";
import { valueKey } from "./node.ts";

/** Draft 6 is read as draft 7, which only adds keywords. */
export type Draft = 4 | 7 | 2019 | 2020;

export function draftOf(document: Json, fallback: Draft = 7): Draft {
  const uri = document instanceof Map ? document.get("$schema") : undefined;
  if (typeof uri !== "string") return fallback;
  if (uri.includes("draft-04")) return 4;
  if (uri.includes("draft/2019-09")) return 2019;
  return uri.includes("draft/2020-12") ? 2020 : 7;
}

/** Ajv turns a schema into code, so it is given only the drafts' own schemas. Users' schemas are its data. */
const OPTIONS: Options = {
  validateFormats: false,
  strict: false,
  validateSchema: false,
  code: { optimize: false },
};

const META_SCHEMAS = {
  4: { uri: "http://json-schema.org/draft-04/schema", create: () => new Ajv04.default(OPTIONS) },
  7: { uri: "http://json-schema.org/draft-07/schema", create: () => new Ajv(OPTIONS) },
  2019: { uri: "https://json-schema.org/draft/2019-09/schema", create: () => new Ajv2019(OPTIONS) },
  2020: { uri: "https://json-schema.org/draft/2020-12/schema", create: () => new Ajv2020(OPTIONS) },
};

const validators = new Map<Draft, ValidateFunction | undefined>();

function validatorFor(draft: Draft): ValidateFunction | undefined {
  if (!validators.has(draft)) {
    const ajv = META_SCHEMAS[draft].create();
    // Ajv's own compares every pair of items, which takes minutes for a long enum.
    ajv.removeKeyword("uniqueItems").addKeyword({
      keyword: "uniqueItems",
      type: "array",
      error: { message: "must not have the same item twice" },
      errors: false,
      validate: (isWanted: boolean, items: PlainJson[]) => !isWanted || areDistinct(items),
    });
    validators.set(draft, ajv.getSchema(META_SCHEMAS[draft].uri));
  }
  return validators.get(draft);
}

/** Numbers reach Ajv rounded, so those that are too large to be exact are not compared. */
function areDistinct(items: readonly PlainJson[]): boolean {
  const budget = new Budget("Parsing the schema");
  const exact = items.filter((item) => typeof item !== "number" || Number.isSafeInteger(item));
  return new Set(exact.map((item) => valueKey(fromPlain(item), budget))).size === exact.length;
}

/** Checks a schema against its draft's own schema. */
export function checkAgainstDraft(schema: Json, draft: Draft, path: string, budget: Budget): void {
  const validate = validatorFor(draft);
  if (validate?.(toPlain(schema, () => budget.spend(3)))) return;
  // The deepest fault is the cause. The others are the alternatives that it made fail.
  const [error] = (validate?.errors ?? []).toSorted((a, b) => b.instancePath.length - a.instancePath.length);
  throw new SchemaError(
    `At ${clip(path + (error?.instancePath ?? ""))}: This ${explain(error)}, in draft ${draft}.`,
  );
}

function explain(error: ErrorObject | undefined): string {
  const allowed: unknown = error?.params.allowedValues;
  return Array.isArray(allowed) ? `must be one of ${allowed.join(", ")}` : (error?.message ?? "is not valid");
}
