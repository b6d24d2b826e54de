import { type Json, JsonNumber, type JsonObject } from "../../json/value.ts";
import type { Budget } from "../../model/limits.ts";
import type { Draft } from "./drafts.ts";
import { ANY_SIZE, type Bound, KINDS, type SchemaNode, type Size, valueKey } from "./node.ts";
import type { Pattern } from "./pattern.ts";

export interface KeywordContext {
  readonly draft: Draft;
  readonly budget: Budget;
  /** The node of a subschema, which stands at these steps below the schema. */
  child(json: Json, ...steps: (string | number)[]): SchemaNode;
  pattern(text: string): Pattern;
}

/** The keywords that constrain a value by themselves, with no subschema. */
export const ASSERTIONS = [
  ...["type", "enum", "const", "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"],
  ...[
    "minLength",
    "maxLength",
    "pattern",
    "minItems",
    "maxItems",
    "uniqueItems",
    "minContains",
    "maxContains",
  ],
  ...["minProperties", "maxProperties", "required"],
];

const strings = (json: Json | undefined): string[] =>
  [json].flat().filter((item) => typeof item === "string");

/** Fills in a node from a schema that its draft allows. Unknown keywords, and `format`, constrain nothing. */
export function readKeywords(node: SchemaNode, json: JsonObject, context: KeywordContext): void {
  const { draft, budget, child } = context;
  const since = (first: Draft, keyword: string): Json | undefined =>
    draft >= first ? json.get(keyword) : undefined;
  const one = (keyword: string, first: Draft = 4): SchemaNode | undefined => {
    const value = since(first, keyword);
    return value === undefined ? undefined : child(value, keyword);
  };
  const list = (keyword: string): SchemaNode[] | undefined => {
    const value = json.get(keyword);
    return Array.isArray(value) ? value.map((item, index) => child(item, keyword, index)) : undefined;
  };
  const entries = (keyword: string, first: Draft = 4): [string, Json][] => {
    const value = since(first, keyword);
    return value instanceof Map ? [...value] : [];
  };
  const number = (keyword: string): JsonNumber | undefined => {
    const value = json.get(keyword);
    return value instanceof JsonNumber ? value : undefined;
  };
  const size = (noun: string, min = 0): Size =>
    json.has(`min${noun}`) || json.has(`max${noun}`) || min > 0
      ? {
          min: Number(number(`min${noun}`)?.text ?? min),
          max: Number(number(`max${noun}`)?.text ?? ANY_SIZE.max),
        }
      : ANY_SIZE;
  const bounds = (inclusive: string, exclusive: string): Bound[] => {
    const [limit, strictLimit] = [number(inclusive), number(exclusive)];
    return [
      ...(limit ? [{ value: limit, isExclusive: json.get(exclusive) === true }] : []),
      ...(strictLimit ? [{ value: strictLimit, isExclusive: true }] : []),
    ];
  };

  const types = strings(json.get("type")).flatMap((type) =>
    type === "number" ? ["integer", "fraction"] : type,
  );
  if (json.has("type")) node.kinds = KINDS.filter((kind) => types.includes(kind));
  const [listed, constant] = [json.get("enum"), since(7, "const")];
  if (Array.isArray(listed)) node.values = new Map(listed.map((value) => [valueKey(value, budget), value]));
  if (constant !== undefined) {
    const key = valueKey(constant, budget);
    node.values = new Map(node.values?.has(key) === false ? [] : [[key, constant]]);
  }

  node.lowerBounds = bounds("minimum", "exclusiveMinimum");
  node.upperBounds = bounds("maximum", "exclusiveMaximum");
  node.multipleOf = number("multipleOf");

  node.length = size("Length");
  const [pattern] = strings(json.get("pattern"));
  if (pattern !== undefined) node.pattern = context.pattern(pattern);

  node.itemCount = size("Items");
  node.uniqueItems = json.get("uniqueItems") === true;
  const prefix = list(draft === 2020 ? "prefixItems" : "items");
  node.prefixItems = prefix ?? [];
  node.items = one(prefix && draft !== 2020 ? "additionalItems" : "items");
  const contained = one("contains", 7);
  const count = draft >= 2019 ? size("Contains", 1) : { ...ANY_SIZE, min: 1 };
  if (contained) node.contains = { schema: contained, count, marksItems: draft === 2020 };
  node.unevaluatedItems = one("unevaluatedItems", 2019);

  node.propertyCount = size("Properties");
  node.required = strings(json.get("required"));
  if (json.has("properties"))
    node.properties = new Map(
      entries("properties").map(([name, value]) => [name, child(value, "properties", name)]),
    );
  node.patternProperties = entries("patternProperties").map(([text, value]) => ({
    pattern: context.pattern(text),
    schema: child(value, "patternProperties", text),
  }));
  node.additionalProperties = one("additionalProperties");
  node.propertyNames = one("propertyNames", 7);
  node.unevaluatedProperties = one("unevaluatedProperties", 2019);
  const dependencyKeywords = draft >= 2019 ? ["dependentRequired", "dependentSchemas"] : ["dependencies"];
  const required = new Map<string, string[]>();
  const schemas = new Map<string, SchemaNode>();
  for (const keyword of dependencyKeywords) {
    for (const [name, value] of entries(keyword)) {
      if (Array.isArray(value)) required.set(name, strings(value));
      else schemas.set(name, child(value, keyword, name));
    }
  }
  if (required.size > 0) node.dependentRequired = required;
  if (schemas.size > 0) node.dependentSchemas = schemas;

  for (const part of list("allOf") ?? []) node.allOf.push(part);
  node.anyOf = list("anyOf");
  node.oneOf = list("oneOf");
  node.not = one("not");
  node.condition = one("if", 7);
  if (node.condition) [node.ifTrue, node.ifFalse] = [one("then"), one("else")];
}
