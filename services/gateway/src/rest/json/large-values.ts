import { StringDecoder } from "node:string_decoder";

/** A multiple of 3, so that the base64 of the pieces can be joined. */
const PIECE_BYTES = 3 * 512 * 1024;
/** JSON never holds this character unescaped. */
const PLACEHOLDER = "\0";

export const isLarge = (bytes: Uint8Array): boolean => bytes.length > PIECE_BYTES;

function* piecesOf(bytes: Buffer, encoding: "utf8" | "base64"): Generator<string> {
  const decoder = new StringDecoder(encoding);
  for (let at = 0; at < bytes.length; at += PIECE_BYTES)
    yield decoder.write(bytes.subarray(at, at + PIECE_BYTES));
  yield decoder.end();
}

function* escaped(pieces: Iterable<string>): Generator<string> {
  for (const piece of pieces) yield JSON.stringify(piece).slice(1, -1);
}

/**
 * Writes records' bytes into one reply's JSON. A string holds at most 512 MiB, and escaping can make six characters
 * of a byte, so a large value leaves a placeholder and is rendered piece by piece as the reply is sent.
 */
export class LargeValues {
  readonly #deferred: Iterable<string>[] = [];

  base64(bytes: Buffer): string {
    return `"${isLarge(bytes) ? this.#defer(piecesOf(bytes, "base64")) : bytes.toString("base64")}"`;
  }

  string(bytes: Buffer): string {
    return isLarge(bytes)
      ? `"${this.#defer(escaped(piecesOf(bytes, "utf8")))}"`
      : JSON.stringify(bytes.toString());
  }

  /** For bytes that are JSON already. */
  verbatim(bytes: Buffer): string {
    return this.#defer(piecesOf(bytes, "utf8"));
  }

  /** The text with its placeholders filled. They must stand in the order in which they were made. */
  async *expand(text: string): AsyncGenerator<string> {
    for (const part of this.#deferred.length === 0 ? [text] : text.split(PLACEHOLDER)) {
      yield part;
      yield* this.#deferred.shift() ?? [];
    }
  }

  /** As `expand`, but a text with no placeholder stays a string, and so is sent with its length. */
  content(text: string): string | AsyncIterable<string> {
    return this.#deferred.length === 0 ? text : this.expand(text);
  }

  #defer(pieces: Iterable<string>): string {
    this.#deferred.push(pieces);
    return PLACEHOLDER;
  }
}
