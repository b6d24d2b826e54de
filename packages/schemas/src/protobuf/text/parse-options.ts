import type { OptionStatement } from "./source.ts";
import type { Token, Tokens } from "./tokens.ts";

/** `name = value` */
export function parseOption(tokens: Tokens): OptionStatement {
  const name: string[] = [];
  do {
    if (tokens.take("(")) {
      name.push(`(${tokens.dottedName()})`);
      tokens.expect(")");
    } else name.push(tokens.word());
  } while (tokens.take("."));
  tokens.expect("=");
  return { name, value: parseValue(tokens) };
}

/** `[name = value, ...]`, if it comes next. */
export function parseOptionList(tokens: Tokens): OptionStatement[] {
  const options: OptionStatement[] = [];
  if (!tokens.take("[")) return options;
  do options.push(parseOption(tokens));
  while (tokens.take(","));
  tokens.expect("]");
  return options;
}

/** Gives the value with its spacing made uniform. */
export function parseValue(tokens: Tokens): string {
  if (tokens.peek().text === "{") return parseMessageValue(tokens);
  if (tokens.peek().kind === "string") return tokens.strings().join(" ");
  const sign = tokens.take("+") || !tokens.take("-") ? "" : "-";
  return sign + (tokens.peek().kind === "word" ? tokens.word() : tokens.ofKind("number", "a value"));
}

function parseMessageValue(tokens: Tokens): string {
  let previous = tokens.next();
  let text = previous.text;
  for (let open = 1; open > 0; ) {
    if (tokens.peek().kind === "end") throw tokens.expected('"}"');
    const token = tokens.next();
    open += Number(token.text === "{") - Number(token.text === "}");
    text += needsSpace(previous, token) ? ` ${token.text}` : token.text;
    previous = token;
  }
  return text;
}

function needsSpace(left: Token, right: Token): boolean {
  const joinsName = (symbol: Token, other: Token) => other.kind === "word" && "./".includes(symbol.text);
  return !(
    "[-".includes(left.text) ||
    ":,;]".includes(right.text) ||
    joinsName(left, right) ||
    joinsName(right, left)
  );
}
