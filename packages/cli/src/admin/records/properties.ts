import { CommandError, pairOf } from "../input/usage.ts";

const ESCAPES = new Map(Object.entries({ "\\t": "\t", "\\n": "\n", "\\r": "\r", "\\0": "\0" }));

/** The --property flags of Kafka's console tools, over their defaults. A value of just \t, \n, \r or \0 is that character. */
export function formatProperties<Defaults extends Record<string, string | boolean | undefined>>(
  defaults: Defaults,
  pairs: readonly string[] = [],
): Defaults {
  const given = pairs.map((pair) => {
    const { name, value } = pairOf(pair, "--property");
    if (!Object.hasOwn(defaults, name))
      throw new CommandError(
        `--property: there is no ${name}. There are ${Object.keys(defaults).join(", ")}.`,
      );
    if (typeof defaults[name] !== "boolean") return [name, ESCAPES.get(value) ?? value];
    if (!/^(true|false)$/i.test(value)) throw new CommandError(`--property ${name} must be true or false.`);
    return [name, value.toLowerCase() === "true"];
  });
  return { ...defaults, ...Object.fromEntries(given) };
}

export function choiceOf<Choice>(
  name: string,
  text: string | undefined,
  choices: Readonly<Record<string, Choice>>,
): Choice | undefined {
  if (text === undefined) return undefined;
  if (Object.hasOwn(choices, text.toLowerCase())) return choices[text.toLowerCase()];
  throw new CommandError(`${name} must be one of ${Object.keys(choices).join(", ")}.`);
}
