const POSIX_CLASSES = new Map(
  Object.entries({
    Lower: "a-z",
    Upper: "A-Z",
    Alpha: "a-zA-Z",
    Digit: "0-9",
    Alnum: "a-zA-Z0-9",
    XDigit: "0-9a-fA-F",
    Punct: "!-\\/:-@\\[-`\\{-~",
    Blank: " \\t",
    Space: "\\s",
    ASCII: "\\x00-\\x7f",
  }),
);
const ANCHORS = new Map(Object.entries({ "\\A": "^", "\\z": "$", "\\Z": "$" }));
const TOKEN = /\\Q.*?(?:\\E|$)|\\[pP]\{\w+\}|\\.|\{\d+(?:,\d*)?\}|&&|./gsu;

const literal = (text: string): string =>
  text.replace(/[^\p{L}\p{N}]/gu, (mark) => `\\u{${mark.codePointAt(0)?.toString(16)}}`);

function translated(token: string, isInClass: boolean): string {
  if (token.startsWith("\\Q")) return literal(token.slice(2).replace(/\\E$/, ""));
  const posix = POSIX_CLASSES.get(/^\\p\{(\w+)\}$/.exec(token)?.[1] ?? "");
  if (posix !== undefined) return isInClass ? posix : `[${posix}]`;
  if (/^\\[^a-zA-Z\d]$/u.test(token)) return literal(token.slice(1));
  if (isInClass && (token === "[" || token === "&&")) throw new SyntaxError("classes cannot be nested");
  if (token === "}" || (token === "]" && !isInClass)) return literal(token);
  return ANCHORS.get(token) ?? token;
}

/** Compiles a pattern of java.util.regex. What JavaScript would read otherwise throws a SyntaxError. */
export function javaPattern(pattern: string, flags = ""): RegExp {
  const [, start = "", inline = "", rest = ""] = /^(\^?)(?:\(\?([is]+)\))?(.*)$/s.exec(pattern) ?? [];
  let source = start;
  let isInClass = false;
  let previous = "";
  for (const [token] of rest.matchAll(TOKEN)) {
    // Next to a class such as \w, Java takes a hyphen as itself.
    const isHyphen = isInClass && token === "-" && /^\\([wsd]|p\{)/i.test(previous);
    source += isHyphen ? "\\-" : translated(token, isInClass);
    if (token === "[" || token === "]") isInClass = token === "[";
    previous = token;
  }
  return new RegExp(source, `u${inline}${flags}`);
}

/** As Java's `matches`, it tests the whole of a text. */
export function wholeJavaPattern(pattern: string): RegExp {
  const { source, flags } = javaPattern(pattern);
  return new RegExp(`^(?:${source})$`, flags);
}

/** A replacement's escape, named group or numbered group. */
const REFERENCE = /\\(.)|\$\{(\w+)\}|\$(\d+)/gs;

function expanded(replacement: string, match: RegExpMatchArray): string {
  return replacement.replace(REFERENCE, (whole, char?: string, name?: string, digits = "") => {
    if (char !== undefined) return char;
    if (name !== undefined) return match.groups?.[name] ?? "";
    // The longest run of digits that names a group counts, and the rest are text.
    for (let length = digits.length; length > 0; length--) {
      const group = Number(digits.slice(0, length));
      if (group < match.length) return (match[group] ?? "") + digits.slice(length);
    }
    return whole;
  });
}

/** Java's `replaceAll` for a global pattern, and its `replaceFirst` for any other. */
export function replaceAsJava(text: string, pattern: RegExp, replacement: string): string {
  const matches = pattern.global
    ? [...text.matchAll(pattern)]
    : [pattern.exec(text)].filter((one) => one !== null);
  let result = "";
  let end = 0;
  for (const match of matches) {
    result += text.slice(end, match.index) + expanded(replacement, match);
    end = match.index + match[0].length;
  }
  return result + text.slice(end);
}
