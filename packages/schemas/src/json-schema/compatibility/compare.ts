import { describeJson } from "../../json/value.ts";
import { all, type Comparison, collect, NONE, type Violations, violation } from "../../model/comparison.ts";
import { describeKinds, type SchemaNode } from "../nodes/node.ts";
import { Validator } from "../nodes/validate.ts";
import { checkArrays } from "./arrays.ts";
import type { Context } from "./context.ts";
import { checkObjects } from "./objects.ts";
import { areSame, neverMatches } from "./relations.ts";
import { checkNumbers, checkStrings } from "./scalars.ts";
import { listedValues, narrowed, split, type ValueSet, valuesOf } from "./value-set.ts";

/** A reader is compatible if it accepts every value that the writer accepts. What cannot be shown is refused. */
export function compareJsonSchemas(
  comparison: Comparison,
  reader: SchemaNode,
  writer: SchemaNode,
): Violations {
  const { budget } = comparison;
  const ids = new Map<object, number>();
  const idOf = (item: object): number => ids.get(item) ?? ids.set(item, ids.size).size - 1;
  const keyOf = ({ parts, excluded, choices, kinds }: ValueSet): string => {
    budget.spend((parts.length + excluded.length) >> 2);
    return [parts.map(idOf), excluded.map(idOf), choices.map(({ branches }) => idOf(branches)), kinds].join(
      " ",
    );
  };
  const context: Context = {
    comparison,
    budget,
    validator: new Validator(budget),
    idOf,
    check(node, written) {
      if (node === undefined || node.source === true || written.kinds.length === 0) return NONE;
      return comparison.once(`${idOf(node)} ${keyOf(written)}`, () => checkNode(context, node, written));
    },
  };
  return context.check(reader, valuesOf([writer], budget));
}

function checkNode(context: Context, reader: SchemaNode, written: ValueSet): Violations {
  if (written.parts.some((part) => areSame(context, reader, part))) return NONE;
  const values = listedValues(written, context.validator);
  if (values !== undefined) {
    return collect(values, (value) => {
      const found = context.validator.check(reader, value);
      if (found === undefined) return NONE;
      const message = `The writer allows ${describeJson(value)}, and the reader does not. ${found.describe()}`;
      return violation(reader.values ? "ENUM_NARROWED" : "VALUE_NOT_ALLOWED", reader.path, message);
    });
  }
  if (written.choices.length > 0)
    return collect(split(written, context.budget), (branch) => context.check(reader, branch));
  const missing = written.kinds.filter((kind) => !reader.kinds.includes(kind));
  if (missing.length > 0) {
    const message = `The writer allows ${describeKinds(written.kinds)}, and the reader allows ${describeKinds(reader.kinds)}.`;
    return violation(
      missing.length < written.kinds.length ? "TYPE_NARROWED" : "TYPE_CHANGED",
      reader.path,
      message,
    );
  }
  return all(
    checkOwn(context, reader, written),
    collect(reader.allOf, (part) => context.check(part, written)),
    checkChoice(context, reader, "anyOf", written),
    checkChoice(context, reader, "oneOf", written),
    checkNot(context, reader, written),
    checkCondition(context, reader, written),
  );
}

function checkOwn(context: Context, reader: SchemaNode, written: ValueSet): Violations {
  const { kinds } = written;
  const { values, path } = reader;
  const isListed = (kind: string) =>
    kind === "null" ? values?.has("null") : kind === "boolean" && values?.has("true") && values.has("false");
  return all(
    values === undefined || kinds.every(isListed)
      ? NONE
      : violation(
          "ENUM_NARROWED",
          path,
          "The reader allows only the values that it lists, and the writer allows others.",
        ),
    kinds.includes("integer") || kinds.includes("fraction") ? checkNumbers(context, reader, written) : NONE,
    kinds.includes("string") ? checkStrings(reader, written) : NONE,
    kinds.includes("array")
      ? all(checkArrays(context, reader, written), checkUnevaluated(reader.unevaluatedItems))
      : NONE,
    kinds.includes("object")
      ? all(checkObjects(context, reader, written), checkUnevaluated(reader.unevaluatedProperties))
      : NONE,
  );
}

function checkUnevaluated(schema: SchemaNode | undefined): Violations {
  if (schema === undefined || schema.source === true) return NONE;
  const message =
    'A subschema that has this keyword can only be shown to be compatible if it is unchanged. Use "additionalProperties" or "items".';
  return violation("UNEVALUATED_NOT_COMPARED", schema.path, message);
}

/** Each kind of value must fit one branch, and for oneOf no other. */
function checkChoice(
  context: Context,
  reader: SchemaNode,
  keyword: "anyOf" | "oneOf",
  written: ValueSet,
): Violations {
  const branches = reader[keyword];
  if (branches === undefined) return NONE;
  return collect(written.kinds, (kind) => {
    const values = { ...written, kinds: [kind] };
    const plausible = branches.filter((branch) => valuesOf([branch], context.budget).kinds.includes(kind));
    const fitting = plausible.find((branch) => context.check(branch, values).length === 0);
    if (fitting === undefined) {
      if (plausible.length === 1) return context.check(plausible[0], values);
      const message = `No branch of the reader's "${keyword}" allows every ${describeKinds([kind])} that the writer allows.`;
      return violation("SUM_TYPE_NARROWED", reader.path, message);
    }
    const rival =
      keyword === "oneOf" &&
      plausible.find((other) => other !== fitting && !neverMatches(context, other, values));
    if (!rival) return NONE;
    const message = `A value of the writer could match both this branch and ${fitting.path}, and "oneOf" allows only one. Tell them apart by a required property with a "const", or use "anyOf".`;
    return violation("ONE_OF_OVERLAPS", rival.path, message);
  });
}

function checkNot(context: Context, { not }: SchemaNode, written: ValueSet): Violations {
  if (not === undefined || neverMatches(context, not, written)) return NONE;
  return violation(
    "NOT_TYPE_EXTENDED",
    not.path,
    'The writer allows values that the reader\'s "not" may refuse.',
  );
}

function checkCondition(
  context: Context,
  { condition, ifTrue, ifFalse }: SchemaNode,
  written: ValueSet,
): Violations {
  if (condition === undefined) return NONE;
  const { budget } = context;
  const twin = written.parts.find((part) => part.condition && areSame(context, part.condition, condition));
  const met = narrowed(written, [condition, twin?.ifTrue], budget);
  const unmet = narrowed({ ...written, excluded: [...written.excluded, condition] }, [twin?.ifFalse], budget);
  return all(
    neverMatches(context, condition, written) ? NONE : context.check(ifTrue, met),
    context.check(condition, written).length === 0 ? NONE : context.check(ifFalse, unmet),
  );
}
