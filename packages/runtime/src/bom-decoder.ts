import { OperatingFault } from "./fault.ts";

/** Bytes with no byte-order mark (BOM) could be in any encoding, or not be text at all. */
export type BomEncoding = "unmarked" | "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

// UTF-32LE's mark starts with UTF-16LE's, so it is tried first.
const BOMS: readonly (readonly [BomEncoding, Buffer])[] = [
  ["utf-32le", Buffer.from([0xff, 0xfe, 0, 0])],
  ["utf-32be", Buffer.from([0, 0, 0xfe, 0xff])],
  ["utf-8", Buffer.from([0xef, 0xbb, 0xbf])],
  ["utf-16le", Buffer.from([0xff, 0xfe])],
  ["utf-16be", Buffer.from([0xfe, 0xff])],
];

function findBom(head: Buffer): { encoding: BomEncoding; length: number } {
  const found = BOMS.find(([, mark]) => head.subarray(0, mark.length).equals(mark));
  return { encoding: found?.[0] ?? "unmarked", length: found?.[1].length ?? 0 };
}

function isBomPrefix(head: Buffer): boolean {
  return BOMS.some(([, mark]) => head.length < mark.length && mark.subarray(0, head.length).equals(head));
}

/** Drops a byte-order mark and turns marked UTF-16 into UTF-8, chunk by chunk. Other bytes pass unchanged. */
export class BomDecoder {
  readonly #source: string;
  /** The first bytes, held back until it is clear whether they are a mark. */
  #head: Buffer | undefined = Buffer.alloc(0);
  #utf16: InstanceType<typeof TextDecoder> | undefined;

  /** The source names the input in errors. */
  constructor(source: string) {
    this.#source = source;
  }

  write(chunk: Buffer): Buffer {
    return this.#decode(chunk, false);
  }

  end(): Buffer {
    return this.#decode(Buffer.alloc(0), true);
  }

  #decode(chunk: Buffer, isLast: boolean): Buffer {
    if (this.#head === undefined) return this.#transcode(chunk, isLast);
    const head = Buffer.concat([this.#head, chunk]);
    if (!isLast && isBomPrefix(head)) {
      this.#head = head;
      return Buffer.alloc(0);
    }
    this.#head = undefined;
    const { encoding, length } = findBom(head);
    if (encoding.startsWith("utf-32"))
      throw new OperatingFault(`${this.#source} is UTF-32. Save it as UTF-8.`);
    if (encoding.startsWith("utf-16"))
      this.#utf16 = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    return this.#transcode(head.subarray(length), isLast);
  }

  #transcode(bytes: Buffer, isLast: boolean): Buffer {
    if (this.#utf16 === undefined) return bytes;
    try {
      return Buffer.from(this.#utf16.decode(bytes, { stream: !isLast }));
    } catch (cause) {
      const message = `${this.#source} is marked as UTF-16, but is cut short or damaged. Save it again as UTF-8.`;
      throw new OperatingFault(message, { cause });
    }
  }
}

/** The whole of an input as BomDecoder gives it. */
export function decodeByBom(bytes: Buffer, source: string): Buffer {
  const decoder = new BomDecoder(source);
  return Buffer.concat([decoder.write(bytes), decoder.end()]);
}

/** The file starts with an ASCII character, so a zero in its first two bytes means UTF-16 with no mark. */
export function withImpliedBom(bytes: Buffer): Buffer {
  if ((bytes[0] === 0) === (bytes[1] === 0)) return bytes;
  return Buffer.concat([Buffer.from(bytes[0] === 0 ? [0xfe, 0xff] : [0xff, 0xfe]), bytes]);
}

/** The text of a file whose format is ASCII, such as PEM, however an editor or a shell saved it. */
export function decodeText(bytes: Buffer, source: string): string {
  return decodeByBom(withImpliedBom(bytes), source).toString();
}
