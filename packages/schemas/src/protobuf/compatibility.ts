import { type DescField, type DescMessage, type DescOneof, ScalarType } from "@bufbuild/protobuf";
import { WireType } from "@bufbuild/protobuf/wire";
import { FeatureSet_FieldPresence } from "@bufbuild/protobuf/wkt";
import { all, type Comparison, collect, NONE, type Violations, violation } from "../model/comparison.ts";
import { clip, quote } from "../model/errors.ts";
import { fieldsByNumber, isDelimited, wireTypeOf } from "./check-payload.ts";
import type { CompiledProto } from "./compile.ts";
import { scalarName } from "./text/source.ts";

/** The types of one group are written alike. Enums belong to the first. */
const SCALAR_GROUPS = [
  [ScalarType.INT32, ScalarType.INT64, ScalarType.UINT32, ScalarType.UINT64, ScalarType.BOOL],
  [ScalarType.SINT32, ScalarType.SINT64],
  [ScalarType.STRING, ScalarType.BYTES],
  [ScalarType.FIXED32, ScalarType.SFIXED32],
  [ScalarType.FIXED64, ScalarType.SFIXED64],
  [ScalarType.FLOAT],
  [ScalarType.DOUBLE],
];
const groupOf = (scalar: ScalarType | undefined): number =>
  scalar === undefined ? 0 : SCALAR_GROUPS.findIndex((group) => group.includes(scalar));

const isRequired = (field: DescField): boolean => field.presence === FeatureSet_FieldPresence.LEGACY_REQUIRED;
const pathOf = (member: DescField | DescOneof): string => `${member.parent.typeName}.${member.name}`;

function describe(field: DescField): string {
  const value = clip(field.scalar ? scalarName(field.scalar) : (field.message ?? field.enum).typeName);
  if (field.fieldKind === "map") return `map<${scalarName(field.mapKey)}, ${value}>`;
  return `${field.fieldKind === "list" ? "repeated " : ""}${isDelimited(field) ? "delimited " : ""}${value}`;
}

/** Fields are matched by number, and messages by name. */
export function compareProtobuf(
  comparison: Comparison,
  reader: CompiledProto,
  writer: CompiledProto,
): Violations {
  const [readerPackage, writerPackage] = [reader.source.file.package, writer.source.file.package];
  if (readerPackage !== writerPackage) {
    const message = `The writer's package is ${quote(writerPackage)}, and the reader's is ${quote(readerPackage)}.`;
    return violation("PACKAGE_CHANGED", "package", message);
  }
  const readerNames = new Set(reader.elements.messages.map(({ fullName }) => fullName));
  // The set grows as fields lead to imported messages.
  const names = new Set(writer.elements.messages.map(({ fullName }) => fullName));
  const ownNames = new Set(names);
  return collect(names, (name) => {
    const [read, written] = [reader.registry.getMessage(name), writer.registry.getMessage(name)];
    if (written === undefined) return NONE;
    if (read === undefined || (ownNames.has(name) && !readerNames.has(name)))
      return violation("MESSAGE_REMOVED", name, "The reader's schema does not have this message.");
    comparison.budget.spend(read.fields.length + written.fields.length);
    for (const { message, number } of written.fields)
      if (message && message.typeName === fieldsByNumber(read).get(number)?.message?.typeName)
        names.add(message.typeName);
    return compareMessages(comparison, read, written);
  });
}

function compareMessages(comparison: Comparison, reader: DescMessage, writer: DescMessage): Violations {
  const [read, written] = [fieldsByNumber(reader), fieldsByNumber(writer)];
  const readerOneofs = new Set(reader.oneofs.map(({ name }) => name));
  return all(
    collect(reader.fields, (field) => compareFields(comparison, field, written.get(field.number))),
    collect(writer.fields, (field) => {
      const { number, oneof } = field;
      if (isRequired(field) && !read.has(number))
        return violation(
          "REQUIRED_FIELD_REMOVED",
          pathOf(field),
          `The writer's field ${number} is required, and the reader lacks it.`,
        );
      if (
        oneof === undefined ||
        !readerOneofs.has(oneof.name) ||
        read.get(number)?.oneof?.name === oneof.name
      )
        return NONE;
      const message = `The reader's oneof ${quote(oneof.name)} lacks the writer's field ${number}, so it would seem to be unset.`;
      return violation("ONEOF_FIELD_REMOVED", pathOf(field), message);
    }),
    collect(reader.oneofs, (oneof) => checkOneof(oneof, written)),
  );
}

function compareFields(comparison: Comparison, reader: DescField, writer: DescField | undefined): Violations {
  if (isRequired(reader) && !(writer && isRequired(writer))) {
    const message = `The reader requires the field ${reader.number}, and the writer ${writer ? "may leave it out" : "lacks it"}.`;
    return violation("REQUIRED_FIELD_ADDED", pathOf(reader), message);
  }
  if (writer === undefined) return NONE;
  const changed = (rule: string): Violations =>
    violation(
      rule,
      pathOf(reader),
      `The field ${reader.number} is written as ${describe(writer)}, which cannot be read as ${describe(reader)}.`,
    );
  if (
    (reader.fieldKind === "map") !== (writer.fieldKind === "map") ||
    (reader.message === undefined) !== (writer.message === undefined) ||
    isDelimited(reader) !== isDelimited(writer)
  )
    return changed("FIELD_KIND_CHANGED");
  if (
    reader.fieldKind === "map" &&
    writer.fieldKind === "map" &&
    groupOf(reader.mapKey) !== groupOf(writer.mapKey)
  )
    return changed("FIELD_SCALAR_KIND_CHANGED");
  if (reader.message)
    return reader.message.typeName === writer.message?.typeName ? NONE : changed("FIELD_NAMED_TYPE_CHANGED");
  if (groupOf(reader.scalar) !== groupOf(writer.scalar)) return changed("FIELD_SCALAR_KIND_CHANGED");
  const isNumeric = wireTypeOf(writer) !== WireType.LengthDelimited;
  if (isNumeric && writer.fieldKind === "list" && reader.fieldKind !== "list")
    return changed("FIELD_NUMERIC_LABEL_CHANGED");

  // A closed enum drops a value that it does not know, and then a required field is missing.
  if (!isRequired(reader) || reader.enum?.open !== false) return NONE;
  const known = reader.enum.value;
  comparison.budget.spend(writer.enum?.values.length ?? 0);
  if (writer.enum?.open === false && writer.enum.values.every(({ number }) => number in known)) return NONE;
  const message = `The reader requires the field ${reader.number}, and its enum lacks a value that the writer can write.`;
  return violation("REQUIRED_ENUM_VALUE_REMOVED", pathOf(reader), message);
}

/** A reader keeps one field of a oneof, so the writer must not be able to set two of them. */
function checkOneof(oneof: DescOneof, written: ReadonlyMap<number, DescField>): Violations {
  const fields = oneof.fields.flatMap(({ number }) => written.get(number) ?? []);
  if (new Set(fields.map((field) => field.oneof ?? field)).size <= 1) return NONE;
  const rule = fields.some((field) => field.oneof)
    ? "FIELD_MOVED_TO_EXISTING_ONEOF"
    : "MULTIPLE_FIELDS_MOVED_TO_ONEOF";
  const names = clip(fields.map(({ name }) => name).join(", "));
  return violation(
    rule,
    pathOf(oneof),
    `The writer can set more than one of ${names}, and the reader's oneof keeps only one.`,
  );
}
