import { describeJson, type Json, JsonNumber, type JsonObject } from "../json/value.ts";
import { clip, quote, SchemaError } from "../model/errors.ts";
import { Budget, checkNameLength, SCHEMA_LIMITS } from "../model/limits.ts";
import {
  type AvroDocument,
  type AvroType,
  type DecimalType,
  type EnumType,
  type Field,
  type FixedType,
  type NamedType,
  nameOf,
  PRIMITIVES,
  type RecordType,
  type UnionType,
} from "./types.ts";

const NAME = /^[\p{L}_][\p{L}\p{Nd}_]*$/u;
const ORDERS = ["ascending", "descending", "ignore"];
const NO_ATTRIBUTES: JsonObject = new Map();

/** Where a type is written: the namespace that it inherits, and the place to name in an error. */
interface Place {
  readonly namespace: string;
  readonly path: string;
}

const fault = ({ path }: Place, problem: string): SchemaError =>
  new SchemaError(path === "" ? problem : `At ${clip(path)}: ${problem}`);

/** Reads the documents of one schema, its references first. Each can use the names that those before it define. */
export class AvroParser {
  readonly #budget = new Budget("Parsing the schema");
  readonly #named = new Map<string, NamedType>();
  #definedHere = new Set<NamedType>();
  #nextId = 0;

  parse(document: Json): AvroDocument {
    this.#definedHere = new Set();
    const root = this.#type(document, { namespace: "", path: "" });
    return { root, defined: this.#definedHere, named: this.#named };
  }

  #type(json: Json | undefined, place: Place): AvroType {
    this.#budget.spend(1 + (place.namespace.length >> 4));
    if (typeof json === "string") return this.#byName(json, NO_ATTRIBUTES, place);
    if (Array.isArray(json)) return this.#union(json, place);
    if (!(json instanceof Map)) {
      const hint = json === null ? ' The null type is written "null", in quotes.' : "";
      throw fault(
        place,
        `A type is a name, an object or an array, but this is ${describeJson(json)}.${hint}`,
      );
    }
    const kind = text(json, "type", place);
    switch (kind) {
      case "record":
      case "error":
        return this.#record(json, place);
      case "enum":
        return this.#enum(json, place);
      case "fixed":
        return this.#fixed(json, place);
      case "array":
      case "map": {
        const key = kind === "array" ? "items" : "values";
        if (!json.has(key)) throw fault(place, `The ${kind} has no "${key}".`);
        return { kind, id: this.#nextId++, source: json, element: this.#type(json.get(key), place) };
      }
      default:
        return this.#byName(kind, json, place);
    }
  }

  #byName(name: string, source: JsonObject, place: Place): AvroType {
    const kind = PRIMITIVES.find((primitive) => primitive === name);
    if (kind !== undefined)
      return { kind, id: this.#nextId++, source, decimal: kind === "bytes" ? decimalOf(source) : undefined };
    const type = this.#named.get(qualify(name, place.namespace)) ?? this.#named.get(name);
    if (type !== undefined) return type;
    throw fault(
      place,
      `The type ${quote(name)} is not defined. Define it before its first use, or add a reference to it.`,
    );
  }

  #union(json: readonly Json[], place: Place): UnionType {
    const branches = json.map((branch) => this.#type(branch, place));
    if (branches.some(({ kind }) => kind === "union")) throw fault(place, "A union cannot hold a union.");
    const repeated = firstRepeat(branches.map(nameOf));
    if (repeated !== undefined) throw fault(place, `The union has ${quote(repeated)} twice.`);
    return { kind: "union", id: this.#nextId++, source: NO_ATTRIBUTES, branches };
  }

  #record(json: JsonObject, outer: Place): RecordType {
    const record = this.#define<RecordType>({
      kind: "record",
      ...this.#names(json, outer),
      fields: new Map(),
    });
    const place = { namespace: record.namespace, path: record.fullName };
    for (const item of list(json, "fields", place)) {
      const field = this.#field(item, place);
      if (record.fields.has(field.name))
        throw fault(place, `The field ${quote(field.name)} is defined twice.`);
      record.fields.set(field.name, field);
    }
    return record;
  }

  #field(json: Json, record: Place): Field {
    if (!(json instanceof Map))
      throw fault(record, `A field is an object, but this is ${describeJson(json)}.`);
    const name = checkName(text(json, "name", record), record);
    const place = { namespace: record.namespace, path: `${record.path}.${name}` };
    if (!json.has("type")) throw fault(place, 'The field has no "type".');
    if (json.has("order") && !ORDERS.includes(text(json, "order", place).toLowerCase()))
      throw fault(place, `"order" must be one of ${ORDERS.join(", ")}.`);
    const aliases = json.has("aliases") ? texts(json, "aliases", place) : [];
    const type = this.#type(json.get("type"), place);
    return { name, type, aliases, default: json.get("default"), source: json };
  }

  #enum(json: JsonObject, outer: Place): EnumType {
    const names = this.#names(json, outer);
    const place = { namespace: names.namespace, path: names.fullName };
    const symbols = texts(json, "symbols", place).map((symbol) => checkName(symbol, place));
    const repeated = firstRepeat(symbols);
    if (repeated !== undefined) throw fault(place, `The symbol ${quote(repeated)} is listed twice.`);
    const indexes = new Map(symbols.map((symbol, index) => [symbol, index]));
    const hasDefault = (json.get("default") ?? null) !== null;
    if (hasDefault && !indexes.has(text(json, "default", place)))
      throw fault(place, `The default ${describeJson(json.get("default"))} is not one of the symbols.`);
    return this.#define<EnumType>({ kind: "enum", ...names, symbols, indexes, hasDefault });
  }

  #fixed(json: JsonObject, outer: Place): FixedType {
    const names = this.#names(json, outer);
    const size = count(json.get("size"));
    if (size === undefined)
      throw fault(
        { ...outer, path: names.fullName },
        `"size" must be a whole number from 0 up, but it is ${describeJson(json.get("size"))}.`,
      );
    const decimal = decimalOf(json);
    const fits = decimal !== undefined && decimal.precision <= Math.log10(2) * (8 * size - 1);
    return this.#define<FixedType>({ kind: "fixed", ...names, size, decimal: fits ? decimal : undefined });
  }

  #names(json: JsonObject, place: Place) {
    const own = (json.get("namespace") ?? null) === null ? place.namespace : text(json, "namespace", place);
    const fullName = qualify(text(json, "name", place), own);
    checkNameLength(fullName);
    // Namespaces are not checked, because connectors make them from host and table names.
    const dot = fullName.lastIndexOf(".");
    const name = checkName(fullName.slice(dot + 1), place);
    const namespace = fullName.slice(0, Math.max(dot, 0));
    if (PRIMITIVES.some((primitive) => primitive === fullName))
      throw fault(place, `${quote(name)} is a primitive type, so no other type can have that name.`);
    const aliases = json.has("aliases") ? texts(json, "aliases", place) : [];
    this.#budget.spend(aliases.length * (1 + (namespace.length >> 2)));
    return {
      id: this.#nextId++,
      source: json,
      fullName,
      name,
      namespace,
      aliases: new Set(aliases.map((alias) => qualify(alias, namespace))),
    };
  }

  #define<Type extends NamedType>(type: Type): Type {
    // Two references may each define a type that they have in common.
    const earlier = this.#named.get(type.fullName);
    if (earlier !== undefined && this.#definedHere.has(earlier))
      throw new SchemaError(
        `The type ${quote(type.fullName)} is defined twice. Use its name the second time.`,
      );
    this.#named.set(type.fullName, type);
    this.#definedHere.add(type);
    return type;
  }
}

function qualify(name: string, namespace: string): string {
  if (name.includes(".")) return name.lastIndexOf(".") === 0 ? name.slice(1) : name;
  return namespace === "" ? name : `${namespace}.${name}`;
}

function checkName(name: string, place: Place): string {
  checkNameLength(name);
  if (NAME.test(name)) return name;
  throw fault(
    place,
    `${quote(name)} is not a name. Use letters, digits and _, and do not start with a digit.`,
  );
}

function text(json: JsonObject, key: string, place: Place): string {
  const value = json.get(key);
  if (typeof value === "string") return value;
  throw fault(
    place,
    `"${key}" must be a string, but it is ${value === undefined ? "missing" : describeJson(value)}.`,
  );
}

function list(json: JsonObject, key: string, place: Place): Json[] {
  const value = json.get(key);
  if (Array.isArray(value)) return value;
  throw fault(
    place,
    `"${key}" must be an array, but it is ${value === undefined ? "missing" : describeJson(value)}.`,
  );
}

function texts(json: JsonObject, key: string, place: Place): string[] {
  return list(json, key, place).map((item) => {
    if (typeof item === "string") return item;
    throw fault(place, `"${key}" must hold strings, but it holds ${describeJson(item)}.`);
  });
}

function count(json: Json | undefined): number | undefined {
  const value = json instanceof JsonNumber ? Number(json.text) : -1;
  return Number.isInteger(value) && value >= 0 && value < 2 ** 31 ? value : undefined;
}

/** Avro's rule is that a logical type with bad attributes is ignored. */
function decimalOf(json: JsonObject): DecimalType | undefined {
  if (json.get("logicalType") !== "decimal") return undefined;
  const precision = count(json.get("precision"));
  const scale = json.has("scale") ? count(json.get("scale")) : 0;
  if (!precision || scale === undefined || scale > precision || scale >= SCHEMA_LIMITS.numberDigits)
    return undefined;
  return { precision, scale };
}

function firstRepeat(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}
