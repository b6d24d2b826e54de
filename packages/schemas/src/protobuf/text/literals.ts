import { quote, SchemaError } from "../../model/errors.ts";

const ESCAPE = /(\\(?:[0-7]{1,3}|[xX][\da-fA-F]{1,2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|.))/s;
const LETTER_ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** The bytes that string literals stand for, joined. */
export function literalBytes(literals: readonly string[]): Buffer {
  const parts = literals.flatMap((literal) =>
    literal
      .slice(1, -1)
      .split(ESCAPE)
      .map((part, index) => (index % 2 === 0 ? Buffer.from(part) : unescapeOne(part.slice(1)))),
  );
  return Buffer.concat(parts);
}

function unescapeOne(code: string): Buffer {
  if (/^[0-7]/.test(code)) return Buffer.of(Number.parseInt(code, 8));
  if (/^[xX]./.test(code)) return Buffer.of(Number.parseInt(code.slice(1), 16));
  if (/^[uU]./.test(code)) return Buffer.from(String.fromCodePoint(Number.parseInt(code.slice(1), 16)));
  const byte = "\\'\"?".includes(code) ? code.charCodeAt(0) : LETTER_ESCAPES[code];
  if (byte === undefined) throw new SchemaError(`A string has the unknown escape ${quote(`\\${code}`)}.`);
  return Buffer.of(byte);
}

function escapeOne(character: string): string {
  const code = character.charCodeAt(0);
  const letter = { 9: "t", 10: "n", 13: "r", 34: '"', 39: "'", 92: "\\" }[code];
  return `\\${letter ?? code.toString(8).padStart(3, "0")}`;
}

export const stringLiteral = (text: string): string =>
  `"${text.replace(/[^ -~\u0080-\uffff]|["\\]/g, escapeOne)}"`;

/** As a descriptor holds the default of a bytes field. */
export const escapeBytes = (bytes: Buffer): string =>
  bytes.toString("latin1").replace(/[^ -~]|["'\\]/g, escapeOne);

/** Decimal, octal or hexadecimal, with an optional sign. */
export function integerLiteral(text: string): bigint | undefined {
  const [, sign, digits] = /^([+-]?)(0[xX][\da-fA-F]{1,32}|0[0-7]{0,32}|[1-9]\d{0,32})$/.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  return sign === "-" ? -value : value;
}
