import type { Comparison, Violations } from "../../model/comparison.ts";
import type { Budget } from "../../model/limits.ts";
import type { SchemaNode } from "../nodes/node.ts";
import type { Validator } from "../nodes/validate.ts";
import type { ValueSet } from "./value-set.ts";

/** What the rules for each kind of value are handed. */
export interface Context {
  readonly comparison: Comparison;
  readonly budget: Budget;
  readonly validator: Validator;
  /** A number for the node that is unique across both schemas. */
  idOf(node: SchemaNode): number;
  /** Why not all of the values match the reader. A reader that is undefined allows any. */
  check(reader: SchemaNode | undefined, written: ValueSet): Violations;
}
