import { BomDecoder } from "@millrace/runtime";
import { CommandError } from "../input/usage.ts";

export const MAX_LINE_BYTES = 16 * 1024 * 1024;
const LF = 0x0a;
const CR = 0x0d;

/** Splits at LF and CRLF. Apart from a byte-order mark and marked UTF-16, bytes pass through unchanged. */
export async function* linesOf(chunks: AsyncIterable<Buffer>, source: string): AsyncGenerator<Buffer[]> {
  const decoder = new BomDecoder(source);
  let pieces: Buffer[] = [];
  let pieceBytes = 0;
  let lineCount = 0;

  function split(bytes: Buffer): Buffer[] {
    const lines: Buffer[] = [];
    let start = 0;
    for (let end = bytes.indexOf(LF); end >= 0; start = end + 1, end = bytes.indexOf(LF, start)) {
      const line =
        pieceBytes === 0
          ? bytes.subarray(start, end)
          : Buffer.concat([...pieces, bytes.subarray(start, end)]);
      lines.push(line.at(-1) === CR ? line.subarray(0, -1) : line);
      [pieces, pieceBytes] = [[], 0];
    }
    if (start < bytes.length) pieces.push(bytes.subarray(start));
    pieceBytes += bytes.length - start;
    lineCount += lines.length;
    return lines;
  }

  for await (const chunk of chunks) {
    yield split(decoder.write(chunk));
    if (pieceBytes > MAX_LINE_BYTES)
      throw new CommandError(`${source}:${lineCount + 1}: the line is over 16 MiB, too long for a record.`);
  }
  yield split(decoder.end());
  if (pieceBytes > 0) yield [Buffer.concat(pieces)];
}

/** A warning if the first line suggests UTF-16 without a byte-order mark, or lines that end in CR. */
export function encodingWarningFor(line: Buffer): string | undefined {
  const head = line.subarray(0, 64);
  const zeros = (parity: number): number =>
    head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.min(even, odd) === 0 && Math.max(even, odd) >= Math.max(2, head.length / 4)) {
    return "looks like UTF-16 with no byte-order mark, and is sent as it is. If it is text, save it as UTF-8.";
  }
  if (line.includes(CR))
    return "has a CR with no LF, which does not end a line. If it should, save the file with LF or CRLF.";
  return undefined;
}
