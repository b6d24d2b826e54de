/** The parts of a JSON schema that say what a value should be. */
export interface JsonSchema {
  readonly type?: string;
  readonly enum?: readonly unknown[];
  readonly anyOf?: readonly JsonSchema[];
  readonly items?: JsonSchema;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly patternProperties?: Readonly<Record<string, JsonSchema>>;
}

const sameWord = (a: unknown, b: string): boolean =>
  typeof a === "string" && a.toLowerCase() === b.toLowerCase();

function fromText(shape: JsonSchema, text: string): unknown {
  if (shape.enum)
    return (
      shape.enum.find((choice) => choice === text) ??
      shape.enum.find((choice) => sameWord(choice, text)) ??
      text
    );
  if (shape.type === "integer") return /^-?\d+$/.test(text) ? Number(text) : text;
  if (shape.type === "boolean") return [true, false].find((flag) => sameWord(String(flag), text)) ?? text;
  return text;
}

function shapeOfField({ properties = {}, patternProperties = {} }: JsonSchema, name: string): JsonSchema {
  if (Object.hasOwn(properties, name)) return properties[name] ?? {};
  return Object.entries(patternProperties).find(([pattern]) => new RegExp(pattern).test(name))?.[1] ?? {};
}

function isOfType({ type }: JsonSchema, value: unknown): boolean {
  if (Array.isArray(value)) return type === "array";
  return type === typeof value || (type === "integer" && typeof value === "number");
}

/**
 * Confluent's proxy takes "3" for 3, 5000 for "5000", and most names in either case, and a query has only text.
 * This gives a copy with such values as the schema has them. What it cannot convert, it leaves for the check.
 */
export function coerced(shape: JsonSchema, value: unknown): unknown {
  if (value === null) return value;
  if (shape.anyOf) {
    const fitting = shape.anyOf.filter((choice) => isOfType(choice, value));
    return (fitting.length > 0 ? fitting : shape.anyOf).reduce(
      (result: unknown, choice) => coerced(choice, result),
      value,
    );
  }
  if (typeof value === "string") return fromText(shape, value);
  const { type, items } = shape;
  if (Array.isArray(value)) return items ? value.map((item) => coerced(items, item)) : value;
  if (typeof value === "object" && type === "object")
    return Object.fromEntries(
      Object.entries(value).map(([name, field]) => [name, coerced(shapeOfField(shape, name), field)]),
    );
  // JSON.parse has rounded a number beyond 2^53, so its text would not be the one that was sent.
  const isExact =
    typeof value === "boolean" || (typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER);
  return type === "string" && isExact ? String(value) : value;
}
