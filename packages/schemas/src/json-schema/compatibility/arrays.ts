import { all, collect, NONE, type Violations, violation } from "../../model/comparison.ts";
import type { SchemaNode } from "../nodes/node.ts";
import type { Context } from "./context.ts";
import { areSame } from "./relations.ts";
import { checkSize } from "./scalars.ts";
import { type ValueSet, valuesOf } from "./value-set.ts";

export function checkArrays(context: Context, reader: SchemaNode, written: ValueSet): Violations {
  const { parts } = written;
  const max = parts.reduce(
    (least, { itemCount, items, prefixItems }) =>
      Math.min(least, itemCount.max, items?.source === false ? prefixItems.length : least),
    Number.POSITIVE_INFINITY,
  );
  // One position past the longest prefix stands for all that follow.
  const prefix = [reader, ...parts].reduce((most, { prefixItems }) => Math.max(most, prefixItems.length), 0);
  const positions = Array.from({ length: Math.min(prefix + 1, max) }, (_, index) => index);
  const isUnique = !reader.uniqueItems || max <= 1 || parts.some(({ uniqueItems }) => uniqueItems);
  return all(
    checkSize(reader, written, "itemCount", { min: 0, max }),
    isUnique
      ? NONE
      : violation(
          "UNIQUE_ITEMS_ADDED",
          reader.path,
          "The reader wants items that all differ, and the writer allows repeats.",
        ),
    collect(positions, (index) => checkItem(context, reader, written, index)),
    checkContains(context, reader, written),
  );
}

function checkItem(context: Context, reader: SchemaNode, { parts }: ValueSet, index: number): Violations {
  const schema = reader.itemAt(index);
  const items = valuesOf(
    parts.map((part) => part.itemAt(index)),
    context.budget,
  );
  const violations = context.check(schema, items);
  if (violations.length === 0 || schema === undefined) return NONE;
  if (schema.source === false) {
    const message = `The writer allows an item at position ${index}, and the reader does not.`;
    return violation("ITEM_REMOVED_FROM_CLOSED_CONTENT_MODEL", reader.path, message);
  }
  if (items.parts.length > 0) return violations;
  const message = `The writer allows any item at position ${index}, and the reader constrains it.`;
  return violation("ITEM_ADDED_TO_OPEN_CONTENT_MODEL", schema.path, message);
}

function checkContains(context: Context, { contains, path }: SchemaNode, { parts }: ValueSet): Violations {
  if (contains === undefined) return NONE;
  const { schema, count } = contains;
  const isMet = parts.some(({ contains: other }) => {
    if (other === undefined || other.count.min < count.min || other.count.max > count.max) return false;
    // With a maximum, matching more items can also fail.
    if (Number.isFinite(count.max)) return areSame(context, schema, other.schema);
    return context.check(schema, valuesOf([other.schema], context.budget)).length === 0;
  });
  return isMet
    ? NONE
    : violation("CONTAINS_NARROWED", path, 'The writer allows arrays that fail the reader\'s "contains".');
}
