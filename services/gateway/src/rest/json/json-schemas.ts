import { type Static, type TSchema, Type } from "typebox";
import { Compile, type Validator } from "typebox/compile";
import { MAX_ITEMS } from "../../api/bounds.ts";
import { invalid } from "../../messages/errors.ts";
import { checkInt64 } from "../../messages/validation.ts";
import { coerced } from "./coercion.ts";

export const Int32 = Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 });
export const Int64 = Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER });
/** A timestamp or an offset of up to 64 bits. Read it with `toExactInt64`. */
export const ExactInt64 = Type.Union([Int64, Type.String({ pattern: "^\\d{1,19}$" })]);
export const Text = Type.String({ maxLength: 8000 });
export const Name = Type.String({ minLength: 1, maxLength: 1000 });

export function toExactInt64(value: number | string, field: string, max?: bigint): number | bigint {
  return checkInt64(Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value), field, max);
}

/** A date such as 2026-02-05T19:14:42Z, or milliseconds since 1970. Read it with `timeOf`. */
export const Time = Type.Union([Type.String(), Int64], {
  description: "Such as 2026-02-05T19:14:42Z, or milliseconds since 1970.",
});

export function timeOf(time: string | number, field: string): number | bigint {
  if (typeof time === "number" || /^\d{10,19}$/.test(time)) return toExactInt64(time, field);
  const timeMs = Date.parse(time);
  if (timeMs >= 0) return timeMs;
  throw invalid(field, "give a time from 1970 on, such as 2026-02-05T19:14:42Z.");
}

/** A field that may be missing or null, as Confluent's clients send both. */
export function Maybe<Schema extends TSchema>(
  schema: Schema,
): Type.TOptional<Type.TUnion<[Schema, Type.TNull]>> {
  return Type.Optional(Type.Union([schema, Type.Null()])) as Type.TOptional<
    Type.TUnion<[Schema, Type.TNull]>
  >;
}

export function Strict<Properties extends Type.TProperties>(
  properties: Properties,
): Type.TObject<Properties> {
  return Type.Object(properties, { additionalProperties: false });
}

export function List<Schema extends TSchema>(schema: Schema, minItems = 0): Type.TArray<Schema> {
  return Type.Array(schema, { minItems, maxItems: MAX_ITEMS });
}

/** Compiles the schema when it is first used. */
export function checkerOf<Schema extends TSchema>(
  schema: Schema,
  root: string,
): (value: unknown) => Static<Schema> {
  let validator: Validator | undefined;
  return (given) => {
    validator ??= Compile(schema);
    if (validator.Check(given)) return given as Static<Schema>;
    const value = coerced(schema, given);
    if (validator.Check(value)) return value as Static<Schema>;
    const [error] = validator.Errors(value);
    const steps = (error?.instancePath ?? "").split("/").slice(1);
    if (error?.keyword === "required") steps.push(...error.params.requiredProperties.slice(0, 1));
    if (error?.keyword === "additionalProperties")
      steps.push(...error.params.additionalProperties.slice(0, 1));
    const field = steps
      .map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step}`))
      .join("")
      .replace(/^\./, "");
    const isUnknown = error?.keyword === "additionalProperties" || error?.keyword === "boolean";
    const problem = isUnknown
      ? "there is no such field"
      : error?.keyword === "required"
        ? "it is required"
        : `it ${error?.message}`;
    throw invalid(field.slice(0, 200) || root, `${problem}.`);
  };
}
