/** Kafka's name for a setting's type, as DescribeConfigs reports it. */
export type SettingType = "boolean" | "string" | "int" | "long" | "double" | "list";

export interface Kind<Value> {
  readonly type: SettingType;
  /** Completes the sentence "It must be ...". */
  readonly allowed: string;
  /** Gives undefined for text that is not allowed. The text has been trimmed. */
  parse(text: string): Value | undefined;
}

export const MAX_INT = 2 ** 31 - 1;
/** Stands for Java's Long.MAX_VALUE, which Kafka uses for "never" and "no limit". */
export const MAX_LONG = Number.MAX_SAFE_INTEGER;
export const JAVA_MAX_LONG = 2n ** 63n - 1n;

export function int(min: number, max = MAX_INT): Kind<number> {
  return { ...long(min, max), type: "int" };
}

/** Values between MAX_LONG and Java's maximum all become MAX_LONG. */
export function long(min: number, max = MAX_LONG): Kind<number> {
  return {
    type: "long",
    allowed: `a whole number from ${min} to ${max === MAX_LONG ? JAVA_MAX_LONG : max}`,
    parse(given) {
      if (!/^[+-]?\d{1,30}$/.test(given) || BigInt(given) > JAVA_MAX_LONG) return undefined;
      const value = Math.min(Number(BigInt(given)), MAX_LONG);
      return value >= min && value <= max ? value : undefined;
    },
  };
}

export function decimal(min: number, max = Number.MAX_VALUE): Kind<number> {
  return {
    type: "double",
    allowed: max === Number.MAX_VALUE ? `a number of at least ${min}` : `a number from ${min} to ${max}`,
    parse(given) {
      const value = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(given) ? Number(given) : Number.NaN;
      return value >= min && value <= max ? value : undefined;
    },
  };
}

export const port: Kind<number> = int(0, 65535);

export const bool: Kind<boolean> = {
  type: "boolean",
  allowed: "true or false",
  parse: (given) => (/^(true|false)$/i.test(given) ? given.toLowerCase() === "true" : undefined),
};

export const text: Kind<string> = { type: "string", allowed: "text", parse: (given) => given };

/** The pattern must be anchored. */
export function matching(pattern: RegExp, allowed: string): Kind<string> {
  return { type: "string", allowed, parse: (given) => (pattern.test(given) ? given : undefined) };
}

export const hostName: Kind<string> = matching(/^[\w.:%-]{1,255}$/, "a host name or an IP address");

/** Ignores case, and gives the choice as it is spelt here. */
export function oneOf<const Choice extends string>(...choices: Choice[]): Kind<Choice> {
  return {
    type: "string",
    allowed: `one of ${choices.join(", ")}`,
    parse: (given) => choices.find((choice) => choice.toLowerCase() === given.toLowerCase()),
  };
}

export function listOf<Item>(item: Kind<Item>, minItems = 0): Kind<readonly Item[]> {
  const list = `a comma-separated list${minItems > 0 ? ` of ${minItems} or more` : ""}`;
  return {
    type: "list",
    allowed: item.allowed === text.allowed ? list : `${list}, each ${item.allowed}`,
    parse(given) {
      const parts = given.split(",").flatMap((part) => part.trim() || []);
      const items = parts.map((part) => item.parse(part)).filter((value) => value !== undefined);
      return items.length === parts.length && items.length >= minItems ? items : undefined;
    },
  };
}
