export interface Token {
  readonly kind: "key" | "string" | "literal" | "plain";
  readonly text: string;
}

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|([{[]\s*[}\]]|[{}[\],])|[^\s"{}[\],]+/g;
const MAX_INDENT = 20;

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Indents valid JSON token by token. Parsing it would round big numbers, and drop or reorder keys. */
export function* layOutJson(json: string): Generator<Token> {
  let depth = 0;
  const newLine = (): string => `\n${"  ".repeat(Math.min(depth, MAX_INDENT))}`;
  const spaced = (mark: string): string => {
    if (mark.length > 1) return mark.replace(/\s/g, "");
    if (mark === "{" || mark === "[") depth++;
    if (mark !== "}" && mark !== "]") return mark + newLine();
    depth--;
    return newLine() + mark;
  };
  for (const [text, quoted, colon, mark] of json.matchAll(TOKEN)) {
    if (mark) yield { kind: "plain", text: spaced(mark) };
    else if (colon) yield { kind: "key", text: `${quoted}: ` };
    else yield { kind: quoted ? "string" : "literal", text };
  }
}
