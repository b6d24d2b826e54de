import { NONE, type Violations, violation } from "../../model/comparison.ts";
import { ASSERTIONS } from "../nodes/keywords.ts";
import { type SchemaNode, valueKey } from "../nodes/node.ts";
import type { Context } from "./context.ts";
import { listedValues, propertyValues, requiredNames, split, type ValueSet, valuesOf } from "./value-set.ts";

const DIFFERENT = violation("", "", "");
const MAX_DISJOINT_DEPTH = 6;

/** Whether two subschemas say the same thing in the same way, apart from titles and the like. */
export function areSame(context: Context, a: SchemaNode, b: SchemaNode): boolean {
  const compare = (): Violations => {
    if (a.children.size !== b.children.size || assertionsOf(context, a) !== assertionsOf(context, b))
      return DIFFERENT;
    for (const [key, child] of a.children) {
      const other = b.children.get(key);
      if (other === undefined || !areSame(context, child, other)) return DIFFERENT;
    }
    return NONE;
  };
  return (
    a === b || context.comparison.once(`same ${context.idOf(a)} ${context.idOf(b)}`, compare).length === 0
  );
}

function assertionsOf({ budget }: Context, node: SchemaNode): string {
  const { source } = node;
  if (typeof source === "boolean") return source ? "" : "false";
  if (node.ignoresKeywords) return "";
  const keywords = ASSERTIONS.flatMap((keyword) => {
    const value = source.get(keyword);
    return value === undefined ? [] : `${keyword}:${valueKey(value, budget)}`;
  });
  const dependent = [...node.dependentRequired].map(([name, names]) => valueKey([name, ...names], budget));
  // One keyword can mean different things in two drafts.
  const byDraft = [
    node.values?.size,
    node.contains?.count.min,
    node.contains?.count.max,
    node.contains?.marksItems,
  ];
  return [...keywords, ...dependent, ...byDraft.filter((value) => value !== undefined)].join();
}

/** True only if no value is in both sets. False can also mean that this could not be shown. */
export function areDisjoint(context: Context, a: ValueSet, b: ValueSet, depth = 0): boolean {
  const { budget, validator } = context;
  budget.spend();
  const common = a.kinds.filter((kind) => b.kinds.includes(kind));
  if (common.length === 0) return true;
  if (depth > MAX_DISJOINT_DEPTH) return false;
  const sides = [
    [a, b],
    [b, a],
  ] as const;
  for (const [one, other] of sides) {
    const values = listedValues(one, validator);
    if (values) return !values.some((value) => other.parts.every((part) => validator.matches(part, value)));
  }
  for (const [one, other] of sides) {
    if (one.choices.length > 0)
      return [...split(one, budget)].every((branch) => areDisjoint(context, branch, other, depth + 1));
  }
  if (common.join() !== "object") return false;
  const names = new Set([...requiredNames(a, budget), ...requiredNames(b, budget)]);
  return [...names].some((name) =>
    areDisjoint(context, propertyValues(a, name, budget), propertyValues(b, name, budget), depth + 2),
  );
}

/** True only if none of the values matches the node. */
export function neverMatches(context: Context, node: SchemaNode, written: ValueSet): boolean {
  const matching = valuesOf([node], context.budget);
  return (
    areDisjoint(context, matching, written) ||
    written.excluded.some((excluded) => areSame(context, excluded, node)) ||
    written.excluded.some((excluded) => context.check(excluded, matching).length === 0)
  );
}
