import { RecordError } from "../model/errors.ts";

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Refuses bytes that are not UTF-8, where `toString` would replace them unseen. */
export function decodeUtf8(bytes: Uint8Array): string | undefined {
  try {
    return UTF8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** JSON can escape half of a surrogate pair, and UTF-8 cannot hold one. */
export const isWellFormed = (text: string): boolean => !/\p{Surrogate}/u.test(text);

export type PathSegment = string | number;

/** Names the place in a record, such as `$.items[2].price`. */
export function recordErrorAt(path: readonly PathSegment[], problem: string): RecordError {
  const segments = path
    .slice(-12)
    .map((part) => (typeof part === "number" ? `[${part}]` : `.${part.slice(0, 80)}`));
  return new RecordError(`At $${path.length > 12 ? ".." : ""}${segments.join("")}: ${problem}`);
}
