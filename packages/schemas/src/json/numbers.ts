import { LimitError } from "../model/errors.ts";
import { SCHEMA_LIMITS } from "../model/limits.ts";
import { JsonNumber } from "./value.ts";

/** The number `digits * 10 ** exponent`. The digits end in no zero, so each number has one form. */
export interface Decimal {
  readonly digits: bigint;
  readonly exponent: number;
}

const NUMBER = /^(-?\d+)(?:\.(\d+))?(?:[eE]([+-]?\d{1,3}))?$/;

/** Some programs write large numbers in quotes, so that JavaScript does not round them. */
export function numberInString(text: string): JsonNumber | undefined {
  return text.length <= SCHEMA_LIMITS.numberDigits && NUMBER.test(text) ? new JsonNumber(text) : undefined;
}

export function toDecimal({ text }: JsonNumber): Decimal {
  const [, whole = "0", fraction = "", power = "0"] = NUMBER.exec(text) ?? [];
  const digits = whole + fraction;
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  if (end === 0 || digits[end - 1] === "-") return { digits: 0n, exponent: 0 };
  return {
    digits: BigInt(digits.slice(0, end)),
    exponent: Number(power) - fraction.length + digits.length - end,
  };
}

/** The number times `10 ** scale`, or undefined if that is not whole. */
export function toInteger(value: JsonNumber, scale = 0): bigint | undefined {
  const { digits, exponent } = toDecimal(value);
  if (digits === 0n) return 0n;
  return exponent + scale < 0 ? undefined : digits * 10n ** BigInt(exponent + scale);
}

export const isWhole = (value: JsonNumber): boolean =>
  !/[.eE]/.test(value.text) || toDecimal(value).exponent >= 0;

function aligned(a: JsonNumber, b: JsonNumber): [bigint, bigint] {
  const [x, y] = [toDecimal(a), toDecimal(b)];
  const exponent = Math.min(x.exponent, y.exponent);
  return [x.digits * 10n ** BigInt(x.exponent - exponent), y.digits * 10n ** BigInt(y.exponent - exponent)];
}

export function compareNumbers(a: JsonNumber, b: JsonNumber): number {
  if (a.text === b.text) return 0;
  // Rounding keeps the order, so only numbers that round to the same double need their digits.
  const [roughA, roughB] = [Number(a.text), Number(b.text)];
  if (roughA !== roughB) return roughA < roughB ? -1 : 1;
  const [x, y] = aligned(a, b);
  return x < y ? -1 : Number(x > y);
}

export function isMultipleOf(value: JsonNumber, divisor: JsonNumber): boolean {
  const [x, y] = aligned(value, divisor);
  return y !== 0n && x % y === 0n;
}

/** About how many steps exact arithmetic on it takes. */
export const costOf = ({ text }: JsonNumber): number => (/[eE]/.test(text) ? 50 : 2) + (text.length >> 2);

/** The shortest text that gives the same 32-bit float, as widening 0.1 would show 0.10000000149011612. */
export function shortestFloat(value: number): number {
  for (let precision = 6; precision < 10 && value !== 0; precision++) {
    const short = Number(value.toPrecision(precision));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** Reads a big-endian two's complement number, as Avro and Confluent's Protobuf type hold a decimal. */
export function decimalFromBytes(bytes: Uint8Array, scale: number): JsonNumber {
  if (bytes.length * 2.41 > SCHEMA_LIMITS.numberDigits || Math.abs(scale) >= SCHEMA_LIMITS.numberDigits)
    throw new LimitError(`A decimal has more than the limit of ${SCHEMA_LIMITS.numberDigits} digits.`);
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${Buffer.from(bytes).toString("hex")}`));
  if (scale <= 0) return new JsonNumber(scale === 0 ? `${unscaled}` : `${unscaled}e${-scale}`);
  const digits = `${unscaled < 0n ? -unscaled : unscaled}`.padStart(scale + 1, "0");
  return new JsonNumber(`${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

/** The shortest big-endian two's complement form. */
export function integerToBytes(value: bigint): Buffer {
  const size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  const hex = BigInt.asUintN(size * 8, value).toString(16);
  return Buffer.from(hex.padStart(size * 2, "0"), "hex");
}

export const countDigits = (value: bigint): number => `${value < 0n ? -value : value}`.length;
