/** A number as it was written, so that no digit is lost. */
export class JsonNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** A map keeps the order of its keys, and gives names such as `__proto__` no meaning. */
export type JsonObject = Map<string, Json>;
export type Json = null | boolean | string | JsonNumber | Json[] | JsonObject;

export function describeJson(value: Json | undefined): string {
  if (value === undefined) return "nothing";
  if (value instanceof Map) return "an object";
  if (Array.isArray(value)) return "an array";
  const text =
    value instanceof JsonNumber
      ? value.text
      : JSON.stringify(typeof value === "string" ? value.slice(0, 60) : value);
  return text.length > 60 ? `${text.slice(0, 60)}...` : text;
}

export const byKey = ([a]: readonly [string, unknown], [b]: readonly [string, unknown]): number =>
  a < b ? -1 : Number(a > b);

export function withSortedKeys(value: Json): Json {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  if (!(value instanceof Map)) return value;
  return new Map([...value].sort(byKey).map(([key, item]) => [key, withSortedKeys(item)]));
}

export type PlainJson = null | boolean | string | number | PlainJson[] | { [key: string]: PlainJson };

/** As `JSON.parse` would give it, for libraries. Numbers are rounded. */
export function toPlain(value: Json, visit?: (value: Json) => void): PlainJson {
  visit?.(value);
  if (value instanceof JsonNumber) return Number(value.text);
  if (Array.isArray(value)) return value.map((item) => toPlain(item, visit));
  if (!(value instanceof Map)) return value;
  return Object.fromEntries([...value].map(([key, item]) => [key, toPlain(item, visit)]));
}

export function fromPlain(value: PlainJson): Json {
  if (typeof value === "number") return new JsonNumber(Object.is(value, -0) ? "-0" : String(value));
  if (Array.isArray(value)) return value.map(fromPlain);
  if (value === null || typeof value !== "object") return value;
  return new Map(Object.entries(value).map(([key, item]) => [key, fromPlain(item)]));
}
