import { OperatingFault } from "@millrace/runtime";

/** Gives a user's name, or undefined if the rule does not apply. */
export type NameRule = (name: string) => string | undefined;

/** Reads a list of rules. The sticky pattern matches one, and `build` throws if a part of it is bad. */
export function parseNameRules(
  setting: string,
  text: string,
  pattern: RegExp,
  build: (match: RegExpMatchArray) => NameRule,
): NameRule {
  const fault = (cause?: unknown): OperatingFault =>
    new OperatingFault(
      `${setting}: ${JSON.stringify(text)} is not a list of DEFAULT and RULE: entries with valid patterns.`,
      { cause },
    );
  if (text === "" || text.replace(pattern, "") !== "") throw fault();
  try {
    const rules = [...text.matchAll(pattern)].map(build);
    return (name) => rules.map((rule) => rule(name)).find((user) => user !== undefined) || undefined;
  } catch (cause) {
    throw fault(cause);
  }
}

export function withCase(name: string, flag: string | undefined): string {
  if (flag === "L") return name.toLowerCase();
  return flag === "U" ? name.toUpperCase() : name;
}
