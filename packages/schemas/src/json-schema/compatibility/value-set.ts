import type { Json } from "../../json/value.ts";
import type { Budget } from "../../model/limits.ts";
import { KINDS, type Kind, kindOf, type SchemaNode } from "../nodes/node.ts";
import type { Validator } from "../nodes/validate.ts";

export interface Choice {
  readonly branches: readonly SchemaNode[];
  /** True for oneOf. */
  readonly isExclusive: boolean;
}

/** What is known about the values that a writer can put in one place. */
export interface ValueSet {
  /** Each value matches all of these. Their `allOf` parts are among them. */
  readonly parts: readonly SchemaNode[];
  /** No value matches any of these. */
  readonly excluded: readonly SchemaNode[];
  /** The parts' anyOf and oneOf, for which no branch has been picked yet. */
  readonly choices: readonly Choice[];
  /** The set is empty if there are none. */
  readonly kinds: readonly Kind[];
}

export const EVERY_VALUE: ValueSet = { parts: [], excluded: [], choices: [], kinds: KINDS };

/** Those of the values that also match the nodes. */
export function narrowed(
  set: ValueSet,
  nodes: readonly (SchemaNode | undefined)[],
  budget: Budget,
): ValueSet {
  const parts = new Set(set.parts);
  const [excluded, choices] = [[...set.excluded], [...set.choices]];
  let { kinds } = set;
  const pending = [...nodes];
  for (const node of pending) {
    if (node === undefined || parts.has(node)) continue;
    parts.add(node);
    for (const part of node.allOf) pending.push(part);
    kinds = kinds.filter((kind) => node.kinds.includes(kind));
    if (node.not) excluded.push(node.not);
    if (node.anyOf) choices.push({ branches: node.anyOf, isExclusive: false });
    if (node.oneOf) choices.push({ branches: node.oneOf, isExclusive: true });
  }
  budget.spend(pending.length + ((parts.size + excluded.length + choices.length) >> 2));
  return { parts: [...parts], excluded, choices, kinds };
}

export const valuesOf = (nodes: readonly (SchemaNode | undefined)[], budget: Budget): ValueSet =>
  narrowed(EVERY_VALUE, nodes, budget);

/** One set for each branch of the first open choice. Together they are the whole set. */
export function* split(set: ValueSet, budget: Budget): Generator<ValueSet> {
  const [choice, ...choices] = set.choices;
  for (const branch of choice?.branches ?? []) {
    const others = choice?.isExclusive ? choice.branches.filter((other) => other !== branch) : [];
    yield narrowed({ ...set, choices, excluded: [...set.excluded, ...others] }, [branch], budget);
  }
}

/** The values themselves, if an enum or a const lists them. */
export function listedValues({ parts, excluded, kinds }: ValueSet, validator: Validator): Json[] | undefined {
  const listed = parts.find(({ values }) => values !== undefined)?.values;
  return (
    listed &&
    [...listed.values()].filter(
      (value) =>
        parts.every((part) => validator.matches(part, value)) &&
        kinds.includes(kindOf(value)) &&
        !excluded.some((node) => validator.matches(node, value)),
    )
  );
}

export const propertyValues = ({ parts }: ValueSet, name: string, budget: Budget): ValueSet =>
  valuesOf(
    parts.flatMap((part) => part.forProperty(name, budget)),
    budget,
  );

export function requiredNames({ parts }: ValueSet, budget: Budget): Set<string> {
  const names = parts.flatMap(({ required }) => required);
  budget.spend(names.length >> 2);
  return new Set(names);
}
