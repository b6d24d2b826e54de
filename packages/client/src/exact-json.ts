/** JSON in which whole numbers keep every digit. Node 20 has no hook for that, so they travel as marked strings. */
import { randomUUID } from "node:crypto";

const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, "g");
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Turning digits into a bigint takes quadratic time. Longer numbers become doubles. */
const LONG_INTEGER = /^-?\d{16,1000}$/;

export function parseJson(text: string): unknown {
  const rounded: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return rounded;
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    LONG_INTEGER.test(token) && !Number.isSafeInteger(Number(token)) ? `"${MARK}${token}"` : token,
  );
  return JSON.parse(marked, (_name, value: unknown) =>
    typeof value === "string" && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value,
  );
}

/** `replace` is also given each value as it was before its `toJSON`. */
export function stringifyJson(
  value: unknown,
  replace?: (item: unknown, original: unknown) => unknown,
): string {
  const text: string | undefined = JSON.stringify(value, function (this: object, name, item: unknown) {
    if (typeof item === "bigint") return `${MARK}${item}`;
    return replace ? replace(item, Reflect.get(this, name)) : item;
  });
  if (text === undefined) throw new TypeError(`JSON cannot hold a ${typeof value}.`);
  return text.replace(MARKED, "$1");
}
