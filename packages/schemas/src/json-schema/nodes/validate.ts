import { compareNumbers, costOf, isMultipleOf } from "../../json/numbers.ts";
import type { PathSegment } from "../../json/text.ts";
import { describeJson, type Json, JsonNumber, type JsonObject } from "../../json/value.ts";
import { LimitError, quote } from "../../model/errors.ts";
import type { Budget } from "../../model/limits.ts";
import { ANY_SIZE, type Bound, describeKinds, kindOf, type SchemaNode, type Size, valueKey } from "./node.ts";

const MAX_NESTING = 600;

export interface Mismatch {
  readonly path: readonly PathSegment[];
  /** Put off, because most mismatches are only an alternative that does not apply. */
  readonly describe: () => string;
}

/** The properties or items of a value that some subschema has looked at. It is kept only where it is needed. */
type Evaluated = Set<PathSegment> | undefined;

const mismatch = (describe: () => string): Mismatch => ({ path: [], describe });

function firstOf<Item>(
  items: Iterable<Item>,
  check: (item: Item) => Mismatch | undefined,
): Mismatch | undefined {
  for (const item of items) {
    const found = check(item);
    if (found !== undefined) return found;
  }
  return undefined;
}

function checkSize(count: number, { min, max }: Size, noun: string): Mismatch | undefined {
  if (count >= min && count <= max) return undefined;
  return mismatch(
    () => `This has ${count} ${noun}, and must have ${count < min ? `at least ${min}` : `at most ${max}`}.`,
  );
}

/** Checks values against a schema by walking it, with exact numbers and within a budget. */
export class Validator {
  readonly #budget: Budget;
  #nesting = 0;

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  matches(node: SchemaNode, value: Json): boolean {
    return this.check(node, value) === undefined;
  }

  check(node: SchemaNode, value: Json, outer?: Evaluated): Mismatch | undefined {
    this.#budget.spend(value instanceof JsonNumber ? costOf(value) : 2);
    if (++this.#nesting > MAX_NESTING)
      throw new LimitError(`Subschemas apply deeper than the limit of ${MAX_NESTING} levels.`);
    const unevaluated = value instanceof Map ? node.unevaluatedProperties : node.unevaluatedItems;
    const evaluated = outer || unevaluated ? new Set<PathSegment>() : undefined;
    const found =
      this.#own(node, value, evaluated) ??
      this.#combined(node, value, evaluated) ??
      (unevaluated && this.#rest(unevaluated, value, evaluated));
    this.#budget.spend(evaluated?.size ?? 0);
    if (found === undefined) for (const key of evaluated ?? []) outer?.add(key);
    this.#nesting--;
    return found;
  }

  #own(node: SchemaNode, value: Json, evaluated: Evaluated): Mismatch | undefined {
    if (!node.kinds.includes(kindOf(value)))
      return mismatch(() => `Expected ${describeKinds(node.kinds)}, but found ${describeJson(value)}.`);
    if (node.values?.has(valueKey(value, this.#budget)) === false)
      return mismatch(() => `${describeJson(value)} is not one of the allowed values.`);
    if (value instanceof JsonNumber) return this.#number(node, value);
    if (typeof value === "string") return this.#string(node, value);
    if (Array.isArray(value)) return this.#array(node, value, evaluated);
    return value instanceof Map ? this.#object(node, value, evaluated) : undefined;
  }

  #number({ lowerBounds, upperBounds, multipleOf }: SchemaNode, value: JsonNumber): Mismatch | undefined {
    const outside = (side: number, strictly: string, loosely: string) => (bound: Bound) => {
      this.#budget.spend(costOf(bound.value));
      const order = compareNumbers(value, bound.value) * side;
      if (order > 0 || (order === 0 && !bound.isExclusive)) return undefined;
      return mismatch(
        () =>
          `${describeJson(value)} must be ${bound.isExclusive ? strictly : loosely} ${describeJson(bound.value)}.`,
      );
    };
    if (multipleOf) this.#budget.spend(costOf(multipleOf));
    if (multipleOf && !isMultipleOf(value, multipleOf))
      return mismatch(() => `${describeJson(value)} must be a multiple of ${describeJson(multipleOf)}.`);
    return (
      firstOf(lowerBounds, outside(1, "more than", "at least")) ??
      firstOf(upperBounds, outside(-1, "less than", "at most"))
    );
  }

  #string({ length, pattern }: SchemaNode, value: string): Mismatch | undefined {
    if (pattern?.test(value, this.#budget) === false)
      return mismatch(() => `${describeJson(value)} does not match the pattern ${quote(pattern.text)}.`);
    if (length === ANY_SIZE) return undefined;
    this.#budget.spend(value.length >> 3);
    let characters = 0;
    for (const _ of value) characters++;
    return checkSize(characters, length, "characters");
  }

  #array(node: SchemaNode, items: readonly Json[], evaluated: Evaluated): Mismatch | undefined {
    this.#budget.spend(items.length >> 1);
    if (node.uniqueItems && new Set(items.map((item) => valueKey(item, this.#budget))).size < items.length)
      return mismatch(() => "The items must all differ.");
    const found =
      checkSize(items.length, node.itemCount, "items") ??
      firstOf(items.entries(), ([index, item]) => {
        const schema = node.itemAt(index);
        return schema && this.#part(schema, index, item, evaluated);
      });
    if (found !== undefined || node.contains === undefined) return found;
    const { schema, count, marksItems } = node.contains;
    const matching = [...items.entries()].filter(([, item]) => this.matches(schema, item));
    if (marksItems) for (const [index] of matching) evaluated?.add(index);
    return checkSize(matching.length, count, 'items that match "contains"');
  }

  #object(node: SchemaNode, object: JsonObject, evaluated: Evaluated): Mismatch | undefined {
    const checkPresent = (names: readonly string[] = []): Mismatch | undefined => {
      this.#budget.spend(1 + (names.length >> 1));
      const missing = names.find((name) => !object.has(name));
      return missing === undefined
        ? undefined
        : mismatch(() => `The property ${quote(missing)} is required.`);
    };
    return (
      checkSize(object.size, node.propertyCount, "properties") ??
      checkPresent(node.required) ??
      firstOf(object, ([name, item]) => {
        if (node.propertyNames && !this.matches(node.propertyNames, name))
          return mismatch(() => `${quote(name)} is not allowed as a property's name.`);
        const dependent = node.dependentSchemas.get(name);
        return (
          checkPresent(node.dependentRequired.get(name)) ??
          firstOf(node.forProperty(name, this.#budget), (schema) =>
            this.#part(schema, name, item, evaluated),
          ) ??
          (dependent && this.check(dependent, object, evaluated))
        );
      })
    );
  }

  #rest(schema: SchemaNode, value: Json, evaluated: Evaluated): Mismatch | undefined {
    if (!(value instanceof Map || Array.isArray(value))) return undefined;
    return firstOf<[PathSegment, Json]>(value.entries(), ([key, item]) =>
      evaluated?.has(key) ? undefined : this.#part(schema, key, item, evaluated),
    );
  }

  #part(schema: SchemaNode, key: PathSegment, value: Json, evaluated: Evaluated): Mismatch | undefined {
    evaluated?.add(key);
    const found =
      schema.source === false
        ? mismatch(() => "The schema does not allow this here.")
        : this.check(schema, value);
    return found && { path: [key, ...found.path], describe: found.describe };
  }

  #combined(node: SchemaNode, value: Json, evaluated: Evaluated): Mismatch | undefined {
    const found =
      firstOf(node.allOf, (part) => this.check(part, value, evaluated)) ??
      (node.anyOf && this.#choice("anyOf", node.anyOf, value, evaluated)) ??
      (node.oneOf && this.#choice("oneOf", node.oneOf, value, evaluated));
    if (found !== undefined) return found;
    if (node.not && this.matches(node.not, value))
      return mismatch(() => 'This matches the schema under "not".');
    if (node.condition === undefined) return undefined;
    const consequence =
      this.check(node.condition, value, evaluated) === undefined ? node.ifTrue : node.ifFalse;
    return consequence && this.check(consequence, value, evaluated);
  }

  #choice(
    keyword: string,
    branches: readonly SchemaNode[],
    value: Json,
    evaluated: Evaluated,
  ): Mismatch | undefined {
    let matched = 0;
    let deepest: Mismatch | undefined;
    for (const branch of branches) {
      const found = this.check(branch, value, evaluated);
      if (found === undefined) matched++;
      else if (found.path.length > (deepest?.path.length ?? 0)) deepest = found;
      if (matched > 0 && keyword === "anyOf" && evaluated === undefined) break;
    }
    if (matched === 0) return deepest ?? mismatch(() => `This matches no branch of "${keyword}".`);
    if (matched === 1 || keyword === "anyOf") return undefined;
    return mismatch(() => `This matches ${matched} branches of "oneOf", and must match one.`);
  }
}
