/** Java's login configuration: `Section { Module required name="value"; };` */
import { OperatingFault } from "../fault.ts";

export interface JaasEntry {
  readonly loginModule: string;
  readonly options: ReadonlyMap<string, string>;
}

interface Token {
  readonly kind: "mark" | "text" | "end";
  readonly text: string;
  readonly at: number;
}

/** Space and comments, a mark, text in either kind of quotes, or a word. */
const TOKEN =
  /\s+|\/\/.*|\/\*[\s\S]*?\*\/|([{};=])|"((?:[^"\\\n]|\\.)*)"|'((?:[^'\\\n]|\\.)*)'|((?!\/\*)[^\s{};="']+)/y;
const FLAG = /^(required|requisite|sufficient|optional)$/i;
const ESCAPES = new Map(Object.entries({ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" }));

/** The text between quotes, with the escapes of Java's StreamTokenizer. */
export function unescapeJaas(text: string): string {
  return text.replace(
    /\\(?:([0-3][0-7]{2}|[0-7]{1,2})|(.))/gs,
    (_, octal: string | undefined, other: string) =>
      octal === undefined ? (ESCAPES.get(other) ?? other) : String.fromCharCode(Number.parseInt(octal, 8)),
  );
}

/** An entry as sasl.jaas.config takes it. */
export function formatJaasEntry({ loginModule, options }: JaasEntry): string {
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  return `${loginModule} required${[...options].map((pair) => ` ${pair.map(quoted).join("=")}`).join("")};`;
}

class JaasParser {
  readonly #text: string;
  readonly #source: string;
  readonly #pattern = new RegExp(TOKEN);
  #next: Token;

  constructor(text: string, source: string) {
    this.#text = text;
    this.#source = source;
    this.#next = this.#read();
  }

  sections(): Map<string, JaasEntry[]> {
    const sections = new Map<string, JaasEntry[]>();
    while (this.#next.kind !== "end") {
      const { at } = this.#next;
      const name = this.#takeText("the name of a section");
      if (sections.has(name)) throw this.#fault(at, "this section is there twice. Remove one");
      const entries: JaasEntry[] = [];
      this.#expect("{");
      while (!this.#accept("}")) entries.push(this.#entry());
      this.#expect(";");
      sections.set(name, entries);
    }
    return sections;
  }

  #entry(): JaasEntry {
    const loginModule = this.#takeText('a login module or "}"');
    const { at } = this.#next;
    if (!FLAG.test(this.#takeText('"required"'))) throw this.#fault(at, '"required" is missing');
    const options = new Map<string, string>();
    while (!this.#accept(";")) {
      const name = this.#takeText('an option or ";"');
      this.#expect("=");
      if (/\$\{[^}]*\}/.test(this.#next.text))
        throw this.#fault(
          this.#next.at,
          "Java's system properties cannot be filled in. Write the value itself",
        );
      options.set(name, this.#takeText("a value"));
    }
    return { loginModule, options };
  }

  #accept(mark: string): boolean {
    if (this.#next.kind !== "mark" || this.#next.text !== mark) return false;
    this.#next = this.#read();
    return true;
  }

  #expect(mark: string): void {
    if (!this.#accept(mark)) throw this.#fault(this.#next.at, `"${mark}" is missing`);
  }

  #takeText(what: string): string {
    const { kind, text, at } = this.#next;
    if (kind !== "text") throw this.#fault(at, `${what} is missing`);
    this.#next = this.#read();
    return text;
  }

  #read(): Token {
    for (let at = this.#pattern.lastIndex; at < this.#text.length; at = this.#pattern.lastIndex) {
      const match = this.#pattern.exec(this.#text);
      if (match === null) throw this.#fault(at, "a quotation or a comment does not end");
      const [, mark, inDouble, quoted = inDouble, word] = match;
      if (mark !== undefined) return { kind: "mark", text: mark, at };
      const text = quoted === undefined ? word : unescapeJaas(quoted);
      if (text !== undefined) return { kind: "text", text, at };
    }
    return { kind: "end", text: "", at: this.#text.trimEnd().length };
  }

  /** It quotes nothing from the file, which holds passwords. */
  #fault(at: number, problem: string): OperatingFault {
    const line = this.#text.slice(0, at).split("\n").length;
    return new OperatingFault(`${this.#source}:${line}: this is not a valid JAAS file: ${problem}.`);
  }
}

/** The entries of each section. Throws an OperatingFault that names the line. */
export function parseJaasFile(text: string, source: string): Map<string, JaasEntry[]> {
  return new JaasParser(text, source).sections();
}
