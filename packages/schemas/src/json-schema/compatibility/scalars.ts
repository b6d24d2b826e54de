import { compareNumbers, costOf, isMultipleOf, toInteger } from "../../json/numbers.ts";
import { describeJson, JsonNumber } from "../../json/value.ts";
import { all, collect, NONE, type Violations, violation } from "../../model/comparison.ts";
import { quote } from "../../model/errors.ts";
import type { Bound, SchemaNode } from "../nodes/node.ts";
import type { Context } from "./context.ts";
import type { ValueSet } from "./value-set.ts";

const SIZES = {
  length: { keyword: "Length", rule: "LENGTH" },
  itemCount: { keyword: "Items", rule: "ITEMS" },
  propertyCount: { keyword: "Properties", rule: "PROPERTIES" },
} as const;

function tightened(reader: SchemaNode, rule: string, constraint: string): Violations {
  return violation(rule, reader.path, `The reader has ${constraint}, and the writer allows more.`);
}

/** The writer may be known to stay under a maximum for another reason, such as a closed object. */
export function checkSize(
  reader: SchemaNode,
  { parts }: ValueSet,
  size: keyof typeof SIZES,
  known = { min: 0, max: Number.POSITIVE_INFINITY },
): Violations {
  const { min, max } = reader[size];
  const { keyword, rule } = SIZES[size];
  const isMinMet = known.min >= min || parts.some((part) => part[size].min >= min);
  const isMaxMet = known.max <= max || parts.some((part) => part[size].max <= max);
  return [
    ...(isMinMet ? NONE : tightened(reader, `MIN_${rule}_INCREASED`, `"min${keyword}": ${min}`)),
    ...(isMaxMet ? NONE : tightened(reader, `MAX_${rule}_DECREASED`, `"max${keyword}": ${max}`)),
  ];
}

export function checkStrings(reader: SchemaNode, written: ValueSet): Violations {
  const { pattern } = reader;
  const isMet = pattern === undefined || written.parts.some((part) => part.pattern?.text === pattern.text);
  const message = (text: string) =>
    `The reader has the pattern ${quote(text)}, and the writer does not have the same one.`;
  return all(
    checkSize(reader, written, "length"),
    isMet ? NONE : violation("PATTERN_CHANGED", reader.path, message(pattern.text)),
  );
}

export function checkNumbers(
  { budget }: Context,
  reader: SchemaNode,
  { parts, kinds }: ValueSet,
): Violations {
  const isWhole = !kinds.includes("fraction");
  const checkBounds = (which: "lowerBounds" | "upperBounds", side: 1 | -1, rule: string, name: string) =>
    collect(reader[which], (bound) => {
      const implies = (written: Bound): boolean => {
        budget.spend(costOf(written.value) + costOf(bound.value));
        const { value, isExclusive } = isWhole ? inclusive(written, side) : written;
        const order = compareNumbers(value, bound.value) * side;
        return order > 0 || (order === 0 && (isExclusive || !bound.isExclusive));
      };
      if (parts.some((part) => part[which].some(implies))) return NONE;
      return tightened(
        reader,
        rule,
        `${bound.isExclusive ? "an exclusive" : "a"} ${name} of ${describeJson(bound.value)}`,
      );
    });

  const { multipleOf } = reader;
  const steps = [
    ...parts.flatMap((part) => part.multipleOf ?? []),
    ...(isWhole ? [new JsonNumber("1")] : []),
  ];
  const isMultiple = (step: JsonNumber, divisor: JsonNumber): boolean => {
    budget.spend(costOf(step) + costOf(divisor));
    return isMultipleOf(step, divisor);
  };
  return all(
    checkBounds("lowerBounds", 1, "MINIMUM_INCREASED", "minimum"),
    checkBounds("upperBounds", -1, "MAXIMUM_DECREASED", "maximum"),
    multipleOf === undefined || steps.some((step) => isMultiple(step, multipleOf))
      ? NONE
      : tightened(reader, "MULTIPLE_OF_CHANGED", `"multipleOf": ${describeJson(multipleOf)}`),
  );
}

/** Among whole numbers, "more than 4" is "at least 5". */
function inclusive(bound: Bound, side: 1 | -1): Bound {
  const whole = bound.isExclusive ? toInteger(bound.value) : undefined;
  return whole === undefined
    ? bound
    : { value: new JsonNumber(`${whole + BigInt(side)}`), isExclusive: false };
}
