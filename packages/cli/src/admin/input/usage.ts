/** A mistake that the user can correct. Its message is all that is printed. */
export class CommandError extends Error {
  override readonly name = "CommandError";
}

export function flagName(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function orList(keys: readonly string[]): string {
  return new Intl.ListFormat("en-GB", { type: "disjunction" }).format(keys.map(flagName));
}

export function atMostOne<Flags, Key extends keyof Flags & string>(
  flags: Flags,
  keys: readonly Key[],
): Key | undefined {
  const [first, second] = keys.filter((key) => flags[key] !== undefined);
  if (first && second) throw new CommandError(`${flagName(first)} does not go with ${flagName(second)}.`);
  return first;
}

export function exactlyOne<Flags, Key extends keyof Flags & string>(flags: Flags, keys: readonly Key[]): Key {
  const key = atMostOne(flags, keys);
  if (key === undefined) throw new CommandError(`Give ${orList(keys)}. Add --help to see examples.`);
  return key;
}

/** The one action that the flags ask for. The table lists what each takes, so that no flag is silently ignored. */
export function actionOf<Flags, Action extends keyof Flags & string>(
  flags: Flags,
  table: Record<Action, readonly (keyof Flags & string)[]>,
): Action {
  const actions = Object.keys(table) as Action[];
  const action = exactlyOne(flags, actions);
  const unexpected = actions
    .flatMap((each) => table[each])
    .find((key) => flags[key] !== undefined && !table[action].includes(key));
  if (unexpected === undefined) return action;
  const allowed = actions.filter((each) => table[each].includes(unexpected));
  throw new CommandError(
    `${flagName(unexpected)} goes with ${orList(allowed)}, not with ${flagName(action)}.`,
  );
}

export function required<Flags, Key extends keyof Flags & string>(
  flags: Flags,
  key: Key,
  by: string,
): NonNullable<Flags[Key]> {
  const value = flags[key];
  if (value === undefined || value === null)
    throw new CommandError(`${flagName(by)} needs ${flagName(key)}.`);
  return value;
}

export interface Pair {
  readonly name: string;
  readonly value: string;
}

export function pairOf(text: string, flag: string): Pair {
  const equals = text.indexOf("=");
  // The text is not repeated, since it may be a secret.
  if (equals < 1) throw new CommandError(`${flag} takes name=value.`);
  return { name: text.slice(0, equals).trim(), value: text.slice(equals + 1) };
}

/** Kafka's --add-config: a=1,b=[x,y]. */
export function configPairs(lists: readonly string[] = []): Pair[] {
  return lists
    .flatMap((list) => list.split(/,(?![^[]*\])/))
    .map((text) => {
      if (!text.includes("="))
        throw new CommandError(
          "--add-config takes name=value pairs. Put a list in brackets: cleanup.policy=[compact,delete].",
        );
      const { name, value } = pairOf(text, "--add-config");
      return { name, value: value.trim().replace(/^\[(.*)\]$/s, "$1") };
    });
}

export function commaSeparated(lists: readonly string[] = []): string[] {
  return lists.flatMap((list) => list.split(",").map((item) => item.trim())).filter((item) => item !== "");
}

/** A whole number from a file or from part of a flag. */
export function parseWhole(text: string, where: string): number {
  if (/^\d+$/.test(text.trim()) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new CommandError(`${where}: ${JSON.stringify(text.slice(0, 40))} is not a whole number.`);
}
