import { quote, SchemaError } from "./model/errors.ts";
import { SCHEMA_LIMITS } from "./model/limits.ts";
import type { Dependency, SchemaReference, SchemaType } from "./model/types.ts";

export interface ReferencedSchema {
  readonly type: SchemaType;
  readonly schema: string;
  readonly references: readonly SchemaReference[];
}

export type ReferenceLookup = (reference: SchemaReference) => ReferencedSchema | undefined;

/**
 * Follows references to their end, and lists each schema after those that it needs. If a name is used for two
 * versions, the reference nearest to the start wins. It throws `SchemaError` for one that is missing or circular.
 */
export function resolveReferences(
  type: SchemaType,
  references: readonly SchemaReference[],
  lookup: ReferenceLookup,
): Dependency[] {
  const byName = findAll(type, references, lookup);
  const ordered = new Map<string, Dependency>();
  const visit = (name: string, path: readonly string[]): void => {
    const found = byName.get(name);
    if (found === undefined || ordered.has(name)) return;
    if (path.includes(name)) {
      const circle = [...path.slice(path.indexOf(name)), name];
      throw new SchemaError(`The references run in a circle: ${circle.map(quote).join(" -> ")}.`);
    }
    for (const next of found.references) visit(next.name, [...path, name]);
    ordered.set(name, { name, schema: found.schema });
  };
  for (const { name } of references) visit(name, []);
  return [...ordered.values()];
}

function findAll(
  type: SchemaType,
  references: readonly SchemaReference[],
  lookup: ReferenceLookup,
): Map<string, ReferencedSchema> {
  const byName = new Map<string, ReferencedSchema>();
  const lists = [references];
  let bytes = 0;
  for (const list of lists) {
    checkList(list);
    for (const reference of list) {
      if (byName.has(reference.name)) continue;
      const found = lookup(reference);
      const target = `The reference ${quote(reference.name)} is to version ${reference.version} of the subject ${quote(reference.subject)}`;
      if (found === undefined) throw new SchemaError(`${target}, which does not exist.`);
      if (found.type !== type) throw new SchemaError(`${target}, which is ${found.type} and not ${type}.`);
      byName.set(reference.name, found);
      lists.push(found.references);
      checkCount(byName.size);
      bytes += Buffer.byteLength(found.schema);
      if (bytes > SCHEMA_LIMITS.referencedBytes)
        throw new SchemaError(
          `The referenced schemas have more than the limit of ${SCHEMA_LIMITS.referencedBytes} bytes in all.`,
        );
    }
  }
  return byName;
}

function checkCount(count: number): void {
  if (count > SCHEMA_LIMITS.references)
    throw new SchemaError(`The schema refers to more than the limit of ${SCHEMA_LIMITS.references} others.`);
}

function checkList(references: readonly SchemaReference[]): void {
  checkCount(references.length);
  const seen = new Map<string, SchemaReference>();
  for (const reference of references) {
    const twin = seen.get(reference.name) ?? reference;
    if (twin.subject !== reference.subject || twin.version !== reference.version)
      throw new SchemaError(`Two different references have the name ${quote(reference.name)}.`);
    seen.set(reference.name, reference);
  }
}
