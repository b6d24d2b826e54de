import {
  type DescriptorProto,
  Edition,
  type FieldDescriptorProto,
  FieldDescriptorProto_Type,
  type FileDescriptorProto,
} from "@bufbuild/protobuf/wkt";

export interface OptionStatement {
  /** The parts between dots. That of a custom option is in parentheses. */
  readonly name: readonly string[];
  /** In Protobuf's text format. */
  readonly value: string;
}

/** A .proto file as a descriptor, with what a descriptor does not keep of the text. */
export interface ProtoSource {
  /** Its type names are as written until it is linked. */
  readonly file: FileDescriptorProto;
  /** By the descriptor that they belong to. A field's `default` and `json_name` are among them. */
  readonly options: Map<object, readonly OptionStatement[]>;
  /** The fields that are written as `map<K, V>`, with the nested message that each stands for. */
  readonly maps: Map<FieldDescriptorProto, DescriptorProto>;
}

const NAMED_TYPES = ["GROUP", "MESSAGE", "ENUM"];

export const SCALAR_TYPES: ReadonlyMap<string, FieldDescriptorProto_Type> = new Map(
  Object.entries(FieldDescriptorProto_Type).flatMap(([name, type]) =>
    typeof type === "number" && !NAMED_TYPES.includes(name) ? [[name.toLowerCase(), type] as const] : [],
  ),
);

export const scalarName = (type: number): string => FieldDescriptorProto_Type[type]?.toLowerCase() ?? "";

export const EDITIONS: ReadonlyMap<string, Edition> = new Map([
  ["2023", Edition.EDITION_2023],
  ["2024", Edition.EDITION_2024],
]);

export const MAX_FIELD_NUMBER = 2 ** 29 - 1;
export const MAX_ENUM_NUMBER = 2 ** 31 - 1;

export const camelCase = (name: string): string =>
  name.replace(/_+(.?)/g, (_all, next: string) => next.toUpperCase());

export const mapEntryName = (fieldName: string): string => `${camelCase(`_${fieldName}`)}Entry`;

export const hasOneof = (field: FieldDescriptorProto): boolean =>
  Object.hasOwn(field, "oneofIndex") && !field.proto3Optional;

export const qualify = (scope: string, name: string): string => (scope === "" ? name : `${scope}.${name}`);
