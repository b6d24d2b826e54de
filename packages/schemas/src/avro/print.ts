import { byKey, type Json, JsonNumber, type JsonObject, withSortedKeys } from "../json/value.ts";
import {
  type AvroDocument,
  type AvroType,
  type Field,
  isNamed,
  type NamedType,
  PRIMITIVES,
} from "./types.ts";

type Entry = readonly [key: string, value: Json | undefined];

/**
 * Writes a type with its attributes in the order that Avro's Java library uses. Types of references stay names.
 * Normalizing also sorts custom attributes and aliases.
 */
export function printAvro({ root, defined, named }: AvroDocument, normalize: boolean): Json {
  const unprinted = new Set(defined);
  const aliasList = (aliases: string[]): Json | undefined =>
    aliases.length === 0 ? undefined : normalize ? aliases.sort() : aliases;
  const tidy = (value: Json): Json => (normalize ? withSortedKeys(value) : value);

  function object(source: JsonObject, before: readonly Entry[], after: readonly Entry[] = []): JsonObject {
    const custom = [...source].filter(([key]) => ![...before, ...after].some(([known]) => known === key));
    if (normalize) custom.sort(byKey);
    const entries = [...before, ...custom.map(([key, value]): Entry => [key, tidy(value)]), ...after];
    return new Map(entries.filter((entry): entry is [string, Json] => entry[1] !== undefined));
  }

  function field({ name, type, aliases, default: fallback, source }: Field, namespace: string): Json {
    const order = String(source.get("order") ?? "ascending").toLowerCase();
    return object(source, [
      ["name", name],
      ["type", print(type, namespace)],
      ["doc", source.get("doc") ?? undefined],
      ["default", fallback === undefined ? undefined : tidy(fallback)],
      ["order", order === "ascending" ? undefined : order],
      ["aliases", aliasList([...new Set(aliases)])],
    ]);
  }

  function contents(type: NamedType): Entry[] {
    if (type.kind === "fixed") return [["size", new JsonNumber(String(type.size))]];
    if (type.kind === "record")
      return [["fields", [...type.fields.values()].map((item) => field(item, type.namespace))]];
    return [
      ["symbols", [...type.symbols]],
      ["default", type.source.get("default") ?? undefined],
    ];
  }

  function print(type: AvroType, namespace: string): Json {
    if (type.kind === "union") return type.branches.map((branch) => print(branch, namespace));
    if (type.kind === "array" || type.kind === "map")
      return object(type.source, [
        ["type", type.kind],
        [type.kind === "array" ? "items" : "values", print(type.element, namespace)],
      ]);
    if (!isNamed(type)) return type.source.size <= 1 ? type.kind : object(type.source, [["type", type.kind]]);
    if (!unprinted.delete(type)) {
      // Not every library reads a leading dot, so it is kept only where the bare name means another type.
      const isBare = type.namespace === "" && !named.has(`${namespace}.${type.name}`);
      return isBare ? type.name : relativeName(type.fullName, namespace);
    }
    const aliases = [...type.aliases].map((alias) => relativeName(alias, type.namespace));
    return object(
      type.source,
      [
        ["type", type.source.get("type")],
        ["name", type.name],
        ["namespace", type.namespace === namespace ? undefined : type.namespace],
        ["doc", type.source.get("doc") ?? undefined],
        ...contents(type),
      ],
      [["aliases", aliasList(aliases)]],
    );
  }

  return print(root, "");
}

/** The shortest name that means this full name inside the namespace. */
function relativeName(fullName: string, namespace: string): string {
  const dot = fullName.lastIndexOf(".");
  if (dot === -1) return namespace === "" ? fullName : `.${fullName}`;
  const name = fullName.slice(dot + 1);
  const isShadowed = PRIMITIVES.some((primitive) => primitive === name);
  return fullName.slice(0, dot) === namespace && !isShadowed ? name : fullName;
}
