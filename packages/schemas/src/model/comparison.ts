import { clip, LimitError } from "./errors.ts";
import { Budget, SCHEMA_LIMITS } from "./limits.ts";
import type { ParsedSchema, Violation } from "./types.ts";

export type Violations = readonly Violation[];
export const NONE: Violations = [];

export function violation(rule: string, path: string, message: string): Violations {
  return [{ rule, path: clip(path), message }];
}

/** The violations of all the items, without repeats. It stops once it has enough to report. */
export function collect<Item>(items: Iterable<Item>, check: (item: Item) => Violations): Violations {
  const found: Violation[] = [];
  for (const item of items) {
    for (const next of check(item)) {
      if (!found.some(({ path, message }) => path === next.path && message === next.message))
        found.push(next);
      if (found.length === SCHEMA_LIMITS.violations) return found;
    }
  }
  return found;
}

export const all = (...lists: Violations[]): Violations => collect(lists, (list) => list);

/** One comparison of two schemas, whose types may be recursive. Each pair of types is compared once. */
export class Comparison {
  readonly budget = new Budget("Comparing the schemas", SCHEMA_LIMITS.comparisonSteps);
  readonly #results = new Map<string, Violations>();
  /** The pairs that are taken to be compatible, oldest first. Each may rest on those before it. */
  readonly #assumed: string[] = [];
  #depth = 0;

  /** While a pair is being compared, meeting it again counts as compatible. */
  once(pair: string, compare: () => Violations): Violations {
    this.budget.spend();
    const known = this.#results.get(pair);
    if (known !== undefined) return known;

    const position = this.#assumed.push(pair) - 1;
    this.#results.set(pair, NONE);
    const violations = this.nested(compare);
    if (violations.length > 0) {
      for (const doubtful of this.#assumed.splice(position)) this.#results.delete(doubtful);
      this.#results.set(pair, violations);
    }
    return violations;
  }

  nested<T>(compare: () => T): T {
    this.budget.spend();
    if (++this.#depth > SCHEMA_LIMITS.comparisonDepth)
      throw new LimitError(
        `The types are nested deeper than the limit of ${SCHEMA_LIMITS.comparisonDepth} levels.`,
      );
    const result = compare();
    this.#depth--;
    return result;
  }
}

/** A pair that cannot be compared within the limits is refused, as nothing shows that it is safe. */
export function compareWithinLimits(compare: (comparison: Comparison) => Violations): Violation[] {
  try {
    return [...compare(new Comparison())];
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    return [...violation("TOO_COMPLEX", "the schema", error.message)];
  }
}

export function differentFormats(reader: ParsedSchema, writer: ParsedSchema): Violation[] {
  const message = `The writer's schema is ${writer.type}, and the reader's is ${reader.type}.`;
  return [...violation("SCHEMA_TYPE_CHANGED", "the schema", message)];
}
