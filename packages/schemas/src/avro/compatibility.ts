import { describeJson } from "../json/value.ts";
import { type Comparison, collect, NONE, type Violations, violation } from "../model/comparison.ts";
import { clip, quote } from "../model/errors.ts";
import { hasUsableDefault } from "./encode.ts";
import {
  type AvroType,
  describeType,
  type EnumType,
  type Field,
  isNamed,
  type NamedType,
  type RecordType,
  type UnionType,
} from "./types.ts";

/** Besides its own kind, the kinds that a reader's type can be promoted from. */
const PROMOTIONS: Partial<Record<AvroType["kind"], readonly AvroType["kind"][]>> = {
  long: ["int"],
  float: ["int", "long"],
  double: ["int", "long", "float"],
  bytes: ["string"],
  string: ["bytes"],
};

/** Avro's schema resolution. The rules have the names that Avro's Java library gives them. */
export function compareAvro(comparison: Comparison, readerRoot: AvroType, writerRoot: AvroType): Violations {
  const check = (reader: AvroType, writer: AvroType, path: string): Violations =>
    comparison.nested(() => checkTypes(reader, writer, path));

  function checkTypes(reader: AvroType, writer: AvroType, path: string): Violations {
    if (writer.kind === "union") return collect(writer.branches, (branch) => check(reader, branch, path));
    if (reader.kind === "union") return checkBranches(reader, writer, path);
    if (reader.kind !== writer.kind) {
      if (PROMOTIONS[reader.kind]?.includes(writer.kind)) return NONE;
      const message = `The writer's ${describeType(writer)} cannot be read as ${describeType(reader)}.`;
      return violation("TYPE_MISMATCH", path, message);
    }
    if ("element" in reader && "element" in writer) return check(reader.element, writer.element, `${path}[]`);
    if (!isNamed(reader) || !isNamed(writer)) return NONE;
    if (!namesMatch(reader, writer)) {
      const message = `The writer's ${describeType(writer)} is called ${clip(reader.fullName)} by the reader, which has no alias for the other name.`;
      return violation("NAME_MISMATCH", path, message);
    }
    return comparison.once(`${reader.id} ${writer.id}`, () => checkContents(reader, writer, path));
  }

  function checkBranches(reader: UnionType, writer: AvroType, path: string): Violations {
    comparison.budget.spend(reader.branches.length >> 3);
    let nearest: Violations | undefined;
    for (const branch of reader.branches) {
      if (isNamed(branch) && !(isNamed(writer) && namesMatch(branch, writer))) continue;
      const violations = check(branch, writer, path);
      if (violations.length === 0) return NONE;
      if (branch.kind === writer.kind) nearest ??= violations;
    }
    const message = `The reader's union ${describeType(reader)} has no branch for the writer's ${describeType(writer)}.`;
    return nearest ?? violation("MISSING_UNION_BRANCH", path, message);
  }

  function checkContents(reader: NamedType, writer: NamedType, path: string): Violations {
    if (reader.kind === "record" && writer.kind === "record")
      return collect(reader.fields.values(), (field) =>
        checkField(field, writer, `${reader.fullName}.${field.name}`),
      );
    if (reader.kind === "enum" && writer.kind === "enum") return checkSymbols(reader, writer, path);
    if (reader.kind !== "fixed" || writer.kind !== "fixed" || reader.size === writer.size) return NONE;
    const message = `The writer's ${describeType(writer)} has ${writer.size} bytes, and the reader's has ${reader.size}.`;
    return violation("FIXED_SIZE_MISMATCH", path, message);
  }

  function checkSymbols(reader: EnumType, writer: EnumType, path: string): Violations {
    comparison.budget.spend(writer.symbols.length >> 2);
    const missing = reader.hasDefault ? [] : writer.symbols.filter((symbol) => !reader.indexes.has(symbol));
    if (missing.length === 0) return NONE;
    const message = `The reader's ${describeType(reader)} lacks ${clip(missing.join(", "))}, and has no default.`;
    return violation("MISSING_ENUM_SYMBOLS", path, message);
  }

  function checkField(field: Field, writer: RecordType, path: string): Violations {
    comparison.budget.spend(1 + field.aliases.length);
    const [match, other] = [...new Set([field.name, ...field.aliases])].flatMap(
      (name) => writer.fields.get(name) ?? [],
    );
    if (match !== undefined && other !== undefined) {
      const message = `Through its aliases the field matches both ${quote(match.name)} and ${quote(other.name)} of the writer.`;
      return violation("AMBIGUOUS_ALIAS", path, message);
    }
    if (match !== undefined) return check(field.type, match.type, path);
    if (hasUsableDefault(field, comparison.budget)) return NONE;
    const problem =
      field.default === undefined
        ? "has no default"
        : `its default, ${describeJson(field.default)}, is not a value of ${describeType(field.type)}`;
    const message = `The reader's field ${quote(field.name)} is not in the writer's schema, and ${problem}.`;
    return violation("READER_FIELD_MISSING_DEFAULT_VALUE", path, message);
  }

  return check(readerRoot, writerRoot, isNamed(readerRoot) ? readerRoot.fullName : readerRoot.kind);
}

/** The namespace does not count, except in an alias. */
const namesMatch = (reader: NamedType, writer: NamedType): boolean =>
  reader.name === writer.name || reader.aliases.has(writer.fullName);
