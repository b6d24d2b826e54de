import {
  type DescExtension,
  type DescField,
  type DescMessage,
  type Registry,
  ScalarType,
} from "@bufbuild/protobuf";
import { hasCustomJsonRepresentation, isWrapperDesc } from "@bufbuild/protobuf/wkt";
import type { PathSegment } from "../json/text.ts";
import type { Json } from "../json/value.ts";
import { LimitError } from "../model/errors.ts";
import type { Budget } from "../model/limits.ts";
import { costOfMessage, costOfValue, MAX_MESSAGE_DEPTH, typeOfAny } from "./check-payload.ts";

export interface JsonRules {
  scalar(type: ScalarType, value: Json, path: readonly PathSegment[]): Json;
  /** For Confluent's decimal type. */
  decimal(value: Json, path: readonly PathSegment[]): Json;
}

/** Replaces the values in a message's JSON by their types, in place. It leaves what does not fit to the library. */
export function rewriteJson(
  root: DescMessage,
  json: Json,
  rules: JsonRules,
  registry: Registry,
  budget: Budget,
): Json {
  const path: PathSegment[] = [];

  function at(key: PathSegment, rewrite: () => Json): Json {
    path.push(key);
    const result = rewrite();
    path.pop();
    return result;
  }

  function message(type: DescMessage, value: Json, depth: number): Json {
    if (depth > MAX_MESSAGE_DEPTH)
      throw new LimitError(`Messages are nested deeper than the limit of ${MAX_MESSAGE_DEPTH} levels.`);
    budget.spend(costOfMessage(type));
    if (type.typeName === "confluent.type.Decimal") return rules.decimal(value, path);
    if (isWrapperDesc(type)) return rules.scalar(type.fields[0].scalar, value, path);
    if (!(value instanceof Map)) return value;
    if (type.typeName === "google.protobuf.Any") {
      const url = value.get("@type");
      const inner = typeof url === "string" ? typeOfAny(registry, url) : undefined;
      if (inner === undefined) return value;
      // A decimal inside an Any keeps its fields, as "@type" stands beside them.
      if (inner.typeName === "confluent.type.Decimal") return value;
      if (!hasCustomJsonRepresentation(inner)) return message(inner, value, depth + 1);
      const wrapped = value.get("value");
      return wrapped === undefined ? value : value.set("value", message(inner, wrapped, depth + 1));
    }
    if (hasCustomJsonRepresentation(type)) return value;
    for (const [key, item] of value) {
      const field = key.startsWith("[")
        ? registry.getExtension(key.slice(1, -1))
        : fieldsByName(type).get(key);
      if (field !== undefined)
        value.set(
          key,
          at(key, () => member(field, item, depth)),
        );
    }
    return value;
  }

  function member(field: DescField | DescExtension, value: Json, depth: number): Json {
    const one = (item: Json): Json => {
      budget.spend(costOfValue(field));
      if (field.message) return message(field.message, item, depth + 1);
      return field.scalar ? rules.scalar(field.scalar, item, path) : item;
    };
    if (field.fieldKind === "list")
      return Array.isArray(value) ? value.map((item, index) => at(index, () => one(item))) : value;
    if (field.fieldKind !== "map") return one(value);
    if (!(value instanceof Map)) return value;
    for (const [key, item] of value) {
      if (field.mapKey !== ScalarType.BOOL) rules.scalar(field.mapKey, key, path);
      value.set(
        key,
        at(key, () => one(item)),
      );
    }
    return value;
  }

  return message(root, json, 1);
}

const FIELDS_BY_NAME = new WeakMap<DescMessage, ReadonlyMap<string, DescField>>();

function fieldsByName(type: DescMessage): ReadonlyMap<string, DescField> {
  const fields =
    FIELDS_BY_NAME.get(type) ??
    new Map(
      type.fields.flatMap((field) => [field.name, field.jsonName].map((name) => [name, field] as const)),
    );
  FIELDS_BY_NAME.set(type, fields);
  return fields;
}
