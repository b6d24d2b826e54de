import type { Json, JsonObject } from "../json/value.ts";

export const PRIMITIVES = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"] as const;

export interface DecimalType {
  readonly precision: number;
  readonly scale: number;
}

interface Defined {
  /** Unique among the types of one schema and its references. */
  readonly id: number;
  /** The attributes that it was written with. */
  readonly source: JsonObject;
}

interface Named extends Defined {
  readonly fullName: string;
  readonly name: string;
  readonly namespace: string;
  /** Full names. */
  readonly aliases: ReadonlySet<string>;
}

export interface PrimitiveType extends Defined {
  readonly kind: (typeof PRIMITIVES)[number];
  readonly decimal: DecimalType | undefined;
}

export interface ArrayType extends Defined {
  readonly kind: "array";
  readonly element: AvroType;
}

export interface MapType extends Defined {
  readonly kind: "map";
  readonly element: AvroType;
}

export interface UnionType extends Defined {
  readonly kind: "union";
  readonly branches: readonly AvroType[];
}

export interface FixedType extends Named {
  readonly kind: "fixed";
  readonly size: number;
  readonly decimal: DecimalType | undefined;
}

export interface EnumType extends Named {
  readonly kind: "enum";
  readonly symbols: readonly string[];
  readonly indexes: ReadonlyMap<string, number>;
  readonly hasDefault: boolean;
}

export interface RecordType extends Named {
  readonly kind: "record";
  /** In their order on the wire. */
  readonly fields: Map<string, Field>;
}

export interface Field {
  readonly name: string;
  readonly type: AvroType;
  readonly aliases: readonly string[];
  /** As written. It may not fit the type, since other registries accept such schemas. */
  readonly default: Json | undefined;
  readonly source: JsonObject;
}

export type NamedType = FixedType | EnumType | RecordType;
export type AvroType = PrimitiveType | ArrayType | MapType | UnionType | NamedType;

export interface AvroDocument {
  readonly root: AvroType;
  /** The types that it defines itself. */
  readonly defined: ReadonlySet<NamedType>;
  /** Those and the types of its references, by full name. */
  readonly named: ReadonlyMap<string, NamedType>;
}

export const isNamed = (type: AvroType): type is NamedType => "fullName" in type;

/** What a union calls this branch. */
export const nameOf = (type: AvroType): string => (isNamed(type) ? type.fullName : type.kind);

export function describeType(type: AvroType): string {
  if (type.kind !== "union")
    return (isNamed(type) ? `${type.kind} ${type.fullName}` : type.kind).slice(0, 200);
  const names = type.branches.slice(0, 10).map(nameOf).join(", ").slice(0, 400);
  return `[${names}${type.branches.length > 10 ? ", ..." : ""}]`;
}

/** Whether plain JSON can leave out the name of the branch, as only one branch is not null. */
export const isOptional = ({ branches }: UnionType): boolean =>
  branches.length === 1 || (branches.length === 2 && branches.some(({ kind }) => kind === "null"));
