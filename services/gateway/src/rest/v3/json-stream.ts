import { tooLarge } from "../http/body.ts";
import { RestError } from "../http/errors.ts";

const [QUOTE, BACKSLASH, OPEN, CLOSE] = Buffer.from('"\\{}');
/** What may stand between two objects: white space, and the bytes of a byte-order mark. */
const BETWEEN = new Set(Buffer.from(" \t\r\n\ufeff"));

/** Cuts a stream of JSON objects, with or without space between them, into the bytes of each. */
export async function* jsonObjects(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Buffer> {
  let parts: Buffer[] = [];
  let [heldBytes, depth, isInString, isEscaped] = [0, 0, false, false];
  for await (const chunk of chunks) {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] ?? 0;
      if (isInString) {
        isInString = isEscaped || byte !== QUOTE;
        isEscaped = !isEscaped && byte === BACKSLASH;
      } else if (byte === OPEN) {
        if (depth++ === 0) start = at;
      } else if (depth === 0) {
        if (!BETWEEN.has(byte))
          throw new RestError(400, "INVALID_ARGUMENT", "body: each record must be a JSON object.", "body");
      } else if (byte === QUOTE) isInString = true;
      else if (byte === CLOSE && --depth === 0) {
        if (heldBytes + at + 1 - start > maxBytes) throw tooLarge(maxBytes);
        yield Buffer.concat([...parts, chunk.subarray(start, at + 1)]);
        [parts, heldBytes] = [[], 0];
      }
    }
    if (depth === 0) continue;
    parts.push(chunk.subarray(start));
    heldBytes += chunk.length - start;
    if (heldBytes > maxBytes) throw tooLarge(maxBytes);
  }
  if (depth > 0)
    throw new RestError(400, "INVALID_ARGUMENT", "body: it ends in the middle of a record.", "body");
}
