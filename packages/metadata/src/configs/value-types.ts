/** Kafka's codes for the types of configs, as DescribeConfigs reports them. */
export const ConfigTypeCode = { boolean: 1, string: 2, int: 3, long: 5, double: 6, list: 7 } as const;

/** How a config's text becomes a value. */
export interface ValueType<Value> {
  readonly name: keyof typeof ConfigTypeCode;
  /** Completes "It must be ...". */
  readonly allowed: string;
  /** Gives undefined for text that is not allowed. */
  parse(text: string): Value | undefined;
}

const MAX_INT = 2 ** 31 - 1;
export const MAX_LONG_TEXT = "9223372036854775807";
const MAX_LONG = BigInt(MAX_LONG_TEXT);

function wholeNumber(text: string, min: bigint, max: bigint): number | undefined {
  if (!/^[+-]?\d{1,30}$/.test(text.trim())) return undefined;
  const value = BigInt(text.trim());
  if (value < min || value > max) return undefined;
  return Math.max(Math.min(Number(value), Number.MAX_SAFE_INTEGER), Number.MIN_SAFE_INTEGER);
}

export function int(min: number, max = MAX_INT): ValueType<number> {
  return {
    name: "int",
    allowed: `a whole number from ${min} to ${max}`,
    parse: (text) => wholeNumber(text, BigInt(min), BigInt(max)),
  };
}

/** Values past 2^53 all mean "never", and are read as Number.MAX_SAFE_INTEGER. */
export function long(min?: number): ValueType<number> {
  return {
    name: "long",
    allowed: min === undefined ? "a 64-bit whole number" : `a 64-bit whole number of at least ${min}`,
    parse: (text) => wholeNumber(text, min === undefined ? -MAX_LONG - 1n : BigInt(min), MAX_LONG),
  };
}

/** For a distance between users' timestamps, which keeps every digit. Only Long.MAX_VALUE means "no limit". */
export function exactLong(min: number): ValueType<number | bigint> {
  const type = long(min);
  return {
    ...type,
    parse(text) {
      const nearest = type.parse(text);
      if (nearest !== Number.MAX_SAFE_INTEGER) return nearest;
      const value = BigInt(text.trim());
      return value === MAX_LONG ? nearest : value;
    },
  };
}

function double(min: number, max: number, allowed: string): ValueType<number> {
  return {
    name: "double",
    allowed,
    parse(text) {
      const value = /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : Number.NaN;
      return value >= min && value <= max ? value : undefined;
    },
  };
}

export const ratio: ValueType<number> = double(0, 1, "a number from 0 to 1");
export const rate: ValueType<number> = double(1, Number.MAX_VALUE, "a number of at least 1");

export const boolean: ValueType<boolean> = {
  name: "boolean",
  allowed: "true or false",
  parse(text) {
    const word = text.trim().toLowerCase();
    return word === "true" || word === "false" ? word === "true" : undefined;
  },
};

/** A switch for a feature that Millrace lacks. */
export function alwaysOff(reason: string): ValueType<boolean> {
  return {
    name: "boolean",
    allowed: `false, because ${reason}`,
    parse: (text) => (boolean.parse(text) === false ? false : undefined),
  };
}

export function oneOf<const Word extends string>(...words: Word[]): ValueType<Word> {
  return {
    name: "string",
    allowed: `one of ${words.join(", ")}`,
    parse: (text) => words.find((word) => word === text.trim()),
  };
}

export function splitList(text: string): string[] {
  return text.trim() === "" ? [] : text.split(",").map((item) => item.trim());
}

export function listOf<const Word extends string>(...words: Word[]): ValueType<readonly Word[]> {
  const item = oneOf(...words);
  return {
    name: "list",
    allowed: `a list drawn from ${words.join(", ")}`,
    parse(text) {
      const items = splitList(text).map(item.parse);
      return items.every((word) => word !== undefined) ? [...new Set(items)] : undefined;
    },
  };
}

/** Either ["*"], or items of the form "PARTITION:BROKER". */
export const replicaList: ValueType<readonly string[]> = {
  name: "list",
  allowed: 'either "*" or a list of PARTITION:BROKER pairs, such as 0:1,1:2',
  parse(text) {
    const items = splitList(text).filter((item) => item !== "");
    return text.trim() === "*" || items.every((item) => /^\d+:\d+$/.test(item)) ? items : undefined;
  },
};

/** The type without one value from inside its range. */
export function except(type: ValueType<number>, gap: number): ValueType<number> {
  return {
    name: type.name,
    allowed: `${type.allowed}, but not ${gap}`,
    parse: (text) => (type.parse(text) === gap ? undefined : type.parse(text)),
  };
}

/** Only what Kafka 3.9 takes, so that a cluster can go back to it. */
export const kafkaVersion: ValueType<string> = {
  name: "string",
  allowed: "a version of Kafka up to 3.9, such as 2.8 or 3.0-IV1",
  parse: (text) =>
    /^(0\.(8\.[0-2]|9\.0|10\.[0-2]|11\.0)|1\.[01]|2\.[0-8]|3\.\d)(\.\d+|-IV\d)?$/.exec(text.trim())?.[0],
};

export const anyText: ValueType<string> = { name: "string", allowed: "text", parse: (text) => text.trim() };
export const anyList: ValueType<readonly string[]> = { name: "list", allowed: "a list", parse: splitList };
