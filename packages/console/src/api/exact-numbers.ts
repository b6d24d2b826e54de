/** The numbers that users choose, which may be past 2^53. A quote inside a string is escaped, so it never matches. */
const LONG_FIELD = /[{,]"(timestampMs|committedOffset|oldOffset)":(-?\d{16,19})(?=[,}])/g;

type ExactField = "timestampMs" | "committedOffset" | "oldOffset";

/** Parses an answer, and keeps the digits that JSON.parse would round beside their field. */
export function parseResponse<Response>(text: string): Response {
  return JSON.parse(text.replace(LONG_FIELD, '$&,"$1Digits":"$2"'));
}

/** A field of a parsed answer, with every digit. */
export function exactOf<Field extends ExactField>(
  holder: { readonly [Name in Field]?: number },
  field: Field,
): number | bigint | undefined {
  const digits: unknown = Reflect.get(holder, `${field}Digits`);
  return typeof digits === "string" ? BigInt(digits) : holder[field];
}
