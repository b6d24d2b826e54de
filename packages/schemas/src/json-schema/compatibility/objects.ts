import { all, collect, NONE, type Violations, violation } from "../../model/comparison.ts";
import { quote } from "../../model/errors.ts";
import type { SchemaNode } from "../nodes/node.ts";
import type { Context } from "./context.ts";
import { checkSize } from "./scalars.ts";
import { narrowed, propertyValues, requiredNames, type ValueSet, valuesOf } from "./value-set.ts";

const isClosed = (node: SchemaNode): boolean =>
  node.additionalProperties?.source === false && node.patternProperties.length === 0;

export function checkObjects(context: Context, reader: SchemaNode, written: ValueSet): Violations {
  const { budget } = context;
  const required = requiredNames(written, budget);
  const names = new Set([reader, ...written.parts].flatMap(({ properties }) => [...properties.keys()]));
  budget.spend(names.size + (reader.required.length >> 2));
  const max = written.parts.find(isClosed)?.properties.size ?? Number.POSITIVE_INFINITY;
  return all(
    collect(reader.required, (name) => {
      if (required.has(name)) return NONE;
      const message = `The reader requires the property ${quote(name)}, and the writer may leave it out.`;
      return violation("REQUIRED_PROPERTY_ADDED", `${reader.path}/properties/${name}`, message);
    }),
    collect(names, (name) => checkProperty(context, reader, written, name)),
    checkUnlisted(context, reader, written),
    checkSize(reader, written, "propertyCount", { min: required.size, max }),
    checkNames(context, reader, written),
    checkDependencies(context, reader, written, required),
  );
}

function checkProperty(context: Context, reader: SchemaNode, written: ValueSet, name: string): Violations {
  const schemas = reader.forProperty(name, context.budget);
  if (schemas.length === 0) return NONE;
  const values = propertyValues(written, name, context.budget);
  const violations = collect(schemas, (schema) => context.check(schema, values));
  if (violations.length === 0) return NONE;
  const path = `${reader.path}/properties/${name}`;
  if (schemas.some(({ source }) => source === false)) {
    const message = `The writer can have the property ${quote(name)}, and the reader does not allow it.`;
    return violation("PROPERTY_REMOVED_FROM_CLOSED_CONTENT_MODEL", path, message);
  }
  if (values.parts.some(({ source }) => source !== true)) return violations;
  const message = `The writer's object is open, so it can have any value under ${quote(name)}, and the reader constrains that value. Only an object with "additionalProperties": false can gain properties.`;
  return violation("PROPERTY_ADDED_TO_OPEN_CONTENT_MODEL", path, message);
}

/** For the names that neither side lists under "properties". Patterns are told apart by their text alone. */
function checkUnlisted(context: Context, reader: SchemaNode, { parts }: ValueSet): Violations {
  const { budget } = context;
  const covers = (schema: SchemaNode, sources: (part: SchemaNode) => (SchemaNode | undefined)[]): boolean => {
    const allows = (source: SchemaNode | undefined) =>
      context.check(schema, valuesOf([source], budget)).length === 0;
    return allows(undefined) || parts.some((part) => sources(part).every(allows));
  };
  const unlisted = (part: SchemaNode, except: ReadonlySet<string>) => {
    budget.spend(part.patternProperties.length);
    const patterned = part.patternProperties.filter(({ pattern }) => !except.has(pattern.text));
    return [...patterned.map(({ schema }) => schema), part.additionalProperties];
  };

  const patternViolations = collect(reader.patternProperties, ({ pattern, schema }) => {
    const sources = (part: SchemaNode) => {
      budget.spend(part.patternProperties.length >> 2);
      const same = part.patternProperties.find((other) => other.pattern.text === pattern.text);
      return same ? [same.schema] : unlisted(part, new Set());
    };
    if (covers(schema, sources)) return NONE;
    const message = `The writer allows more than the reader under the names that match ${quote(pattern.text)}.`;
    return violation("PATTERN_PROPERTIES_NARROWED", schema.path, message);
  });
  const { additionalProperties: additional } = reader;
  const patterns = new Set(reader.patternProperties.map(({ pattern }) => pattern.text));
  if (additional === undefined || covers(additional, (part) => unlisted(part, patterns)))
    return patternViolations;
  const [rule, message] =
    additional.source === false
      ? [
          "ADDITIONAL_PROPERTIES_REMOVED",
          "The writer allows properties that it does not list, and the reader does not.",
        ]
      : [
          "ADDITIONAL_PROPERTIES_NARROWED",
          "The writer allows more than the reader in the properties that it does not list.",
        ];
  return all(patternViolations, violation(rule, additional.path, message));
}

function checkNames(context: Context, { propertyNames }: SchemaNode, { parts }: ValueSet): Violations {
  if (propertyNames === undefined) return NONE;
  const closed = parts.find(isClosed);
  if (closed && [...closed.properties.keys()].every((name) => context.validator.matches(propertyNames, name)))
    return NONE;
  const names = valuesOf(
    parts.map((part) => part.propertyNames),
    context.budget,
  );
  return context.check(propertyNames, { ...names, kinds: names.kinds.filter((kind) => kind === "string") });
}

function checkDependencies(
  context: Context,
  reader: SchemaNode,
  written: ValueSet,
  required: ReadonlySet<string>,
): Violations {
  const { budget } = context;
  const canHave = (name: string): boolean => propertyValues(written, name, budget).kinds.length > 0;
  return all(
    collect(reader.dependentRequired, ([name, needed]) => {
      const promised = new Set([
        name,
        ...written.parts.flatMap((part) => part.dependentRequired.get(name) ?? []),
      ]);
      budget.spend(promised.size + needed.length);
      const missing = needed.find((other) => !required.has(other) && !promised.has(other));
      if (missing === undefined || !canHave(name)) return NONE;
      const message = `The reader requires ${quote(missing)} beside ${quote(name)}, and the writer does not.`;
      return violation("DEPENDENCY_ADDED", reader.path, message);
    }),
    collect(reader.dependentSchemas, ([name, schema]) => {
      const promised = written.parts.map((part) => part.dependentSchemas.get(name));
      return canHave(name)
        ? context.check(schema, narrowed({ ...written, kinds: ["object"] }, promised, budget))
        : NONE;
    }),
  );
}
