import { isWhole, toDecimal } from "../../json/numbers.ts";
import { byKey, type Json, JsonNumber, type JsonObject } from "../../json/value.ts";
import type { Budget } from "../../model/limits.ts";
import type { Pattern } from "./pattern.ts";

/** JSON's types, with numbers split in two so that no value is of two kinds. */
export const KINDS = ["null", "boolean", "integer", "fraction", "string", "array", "object"] as const;
export type Kind = (typeof KINDS)[number];

export interface Bound {
  readonly value: JsonNumber;
  readonly isExclusive: boolean;
}

export interface Size {
  readonly min: number;
  readonly max: number;
}

/** One schema or subschema, in the same form for every draft, with its references resolved. */
export class SchemaNode {
  /** A JSON pointer, after the name of the reference that it is in. */
  readonly path: string;
  readonly source: JsonObject | boolean;
  /** Up to draft 7, the keywords beside a `$ref` do not count. */
  ignoresKeywords = false;

  kinds: readonly Kind[] = KINDS;
  /** From `enum` and `const`, by `valueKey`. */
  values: ReadonlyMap<string, Json> | undefined;

  lowerBounds: readonly Bound[] = [];
  upperBounds: readonly Bound[] = [];
  multipleOf: JsonNumber | undefined;

  length: Size = ANY_SIZE;
  pattern: Pattern | undefined;

  itemCount: Size = ANY_SIZE;
  uniqueItems = false;
  prefixItems: readonly SchemaNode[] = [];
  /** For the items after the prefix. */
  items: SchemaNode | undefined;
  contains: { readonly schema: SchemaNode; readonly count: Size; readonly marksItems: boolean } | undefined;
  unevaluatedItems: SchemaNode | undefined;

  propertyCount: Size = ANY_SIZE;
  required: readonly string[] = [];
  properties: ReadonlyMap<string, SchemaNode> = NO_ENTRIES;
  patternProperties: readonly { readonly pattern: Pattern; readonly schema: SchemaNode }[] = [];
  additionalProperties: SchemaNode | undefined;
  propertyNames: SchemaNode | undefined;
  dependentRequired: ReadonlyMap<string, readonly string[]> = NO_ENTRIES;
  dependentSchemas: ReadonlyMap<string, SchemaNode> = NO_ENTRIES;
  unevaluatedProperties: SchemaNode | undefined;

  /** The targets of `$ref` are among these. */
  readonly allOf: SchemaNode[] = [];
  anyOf: readonly SchemaNode[] | undefined;
  oneOf: readonly SchemaNode[] | undefined;
  not: SchemaNode | undefined;
  condition: SchemaNode | undefined;
  ifTrue: SchemaNode | undefined;
  ifFalse: SchemaNode | undefined;

  /** Every subschema above, by the keyword and the name or index under which it stands. */
  readonly children = new Map<string, SchemaNode>();

  constructor(path: string, source: JsonObject | boolean) {
    this.path = path;
    this.source = source;
    if (source === false) this.kinds = [];
  }

  /** The subschemas that apply to the same value as this one, and not to a part of it. */
  inPlace(): SchemaNode[] {
    const single = [this.not, this.condition, this.ifTrue, this.ifFalse].filter((node) => node !== undefined);
    return [
      ...this.allOf,
      ...(this.anyOf ?? []),
      ...(this.oneOf ?? []),
      ...single,
      ...this.dependentSchemas.values(),
    ];
  }

  itemAt(index: number): SchemaNode | undefined {
    return this.prefixItems[index] ?? this.items;
  }

  /** The subschemas that a property's value must match. */
  forProperty(name: string, budget: Budget): SchemaNode[] {
    const named = this.properties.get(name);
    const found = this.patternProperties
      .filter(({ pattern }) => pattern.test(name, budget))
      .map(({ schema }) => schema);
    if (named !== undefined) found.push(named);
    return found.length === 0 && this.additionalProperties ? [this.additionalProperties] : found;
  }
}

export const ANY_SIZE: Size = { min: 0, max: Number.POSITIVE_INFINITY };
const NO_ENTRIES: ReadonlyMap<string, never> = new Map<string, never>();

export function kindOf(value: Json): Kind {
  if (value === null) return "null";
  if (value instanceof JsonNumber) return isWhole(value) ? "integer" : "fraction";
  if (typeof value === "object") return Array.isArray(value) ? "array" : "object";
  return typeof value === "string" ? "string" : "boolean";
}

export function describeKinds(kinds: readonly Kind[]): string {
  const names = kinds.includes("fraction") ? kinds.filter((kind) => kind !== "integer") : kinds;
  return names.map((kind) => (kind === "fraction" ? "number" : kind)).join(" or ") || "no value";
}

/** Equal values have equal keys, whatever the order of their properties and the spelling of their numbers. */
export function valueKey(value: Json, budget: Budget): string {
  budget.spend(2);
  if (value instanceof JsonNumber) {
    budget.spend(2 + (value.text.length >> 2));
    const { digits, exponent } = toDecimal(value);
    return `${digits}e${exponent}`;
  }
  if (Array.isArray(value)) return `[${value.map((item) => valueKey(item, budget)).join()}]`;
  if (value instanceof Map)
    return `{${[...value]
      .sort(byKey)
      .map(([key, item]) => `${valueKey(key, budget)}:${valueKey(item, budget)}`)
      .join()}}`;
  if (typeof value === "string") budget.spend(value.length >> 5);
  return JSON.stringify(value);
}
