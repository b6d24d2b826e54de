/** Checks JSON without building its value, which for a large record could take more than the whole heap. */

const codeOf = (character: string): number => character.charCodeAt(0);
const codesOf = (characters: string): ReadonlySet<number | undefined> => new Set([...characters].map(codeOf));

const QUOTE = codeOf('"');
const BACKSLASH = codeOf("\\");
const SPACES = codesOf(" \n\r\t");
const ESCAPES = codesOf('"\\/bfnrt');
const ENDS_OF_SCALAR = codesOf(" \n\r\t,]}");
const SCALAR = /^(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;
/** No real number is longer, and the regular expression needs it as a string. */
const MAX_SCALAR_BYTES = 1024 * 1024;

type Expected = "value" | "valueOrEnd" | "name" | "nameOrEnd" | "colon" | "commaOrEnd";

/** The position after the string, or -1. */
function endOfString(bytes: Buffer, start: number): number {
  for (let at = start + 1; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte === QUOTE) return at + 1;
    if (byte < 0x20) return -1;
    if (byte !== BACKSLASH || ESCAPES.has(bytes[++at])) continue;
    if (!/^u[\da-fA-F]{4}$/.test(bytes.toString("latin1", at, at + 5))) return -1;
  }
  return -1;
}

/** The position after the number, boolean or null, or -1. */
function endOfScalar(bytes: Buffer, start: number): number {
  let end = start;
  while (end < bytes.length && !ENDS_OF_SCALAR.has(bytes[end])) end++;
  return end - start <= MAX_SCALAR_BYTES && SCALAR.test(bytes.toString("latin1", start, end)) ? end : -1;
}

class Grammar {
  expected: Expected = "value";
  depth = 0;
  /** For each open level, 1 if it is an object. */
  readonly #isObject: Uint8Array;

  constructor(maxDepth: number) {
    this.#isObject = new Uint8Array(maxDepth);
  }

  /** Takes the first character of a token, and says whether such a token may come now. */
  accept(first: string): boolean {
    const next = this.#after(first);
    if (next !== undefined) this.expected = next;
    return next !== undefined;
  }

  #after(first: string): Expected | undefined {
    const { expected } = this;
    const closer = this.#isObject[this.depth - 1] === 1 ? "}" : "]";
    if (first === closer && this.depth > 0 && expected.endsWith("OrEnd")) {
      this.depth--;
      return "commaOrEnd";
    }
    if (expected === "colon") return first === ":" ? "value" : undefined;
    if (expected === "name" || expected === "nameOrEnd") return first === '"' ? "colon" : undefined;
    if (expected !== "commaOrEnd") return this.#beginValue(first);
    if (first !== "," || this.depth === 0) return undefined;
    return closer === "}" ? "name" : "value";
  }

  #beginValue(first: string): Expected | undefined {
    if (first !== "{" && first !== "[") return ",:]}".includes(first) ? undefined : "commaOrEnd";
    this.#isObject[this.depth++] = Number(first === "{");
    return first === "{" ? "nameOrEnd" : "valueOrEnd";
  }
}

/** The same JSON with no space between its tokens, or undefined if it is not JSON. The bytes must be UTF-8. */
export function compactBytes(bytes: Buffer): Buffer | undefined {
  const output = Buffer.allocUnsafeSlow(bytes.length);
  const grammar = new Grammar(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; ) {
    if (SPACES.has(bytes[at])) {
      at++;
      continue;
    }
    const first = String.fromCharCode(bytes[at] ?? 0);
    if (!grammar.accept(first)) return undefined;
    const end = "{}[],:".includes(first) ? at + 1 : (first === '"' ? endOfString : endOfScalar)(bytes, at);
    if (end < 0) return undefined;
    while (at < end) output[length++] = bytes[at++] ?? 0;
  }
  return grammar.expected === "commaOrEnd" && grammar.depth === 0 ? output.subarray(0, length) : undefined;
}
