import { quote, SchemaError } from "../../model/errors.ts";
import { checkNameLength } from "../../model/limits.ts";

export interface Token {
  readonly kind: "word" | "number" | "string" | "symbol" | "end";
  /** As written, so a string has its quotes. */
  readonly text: string;
  readonly at: number;
}

const WORD = /[A-Za-z_]\w*/y;
const NUMBER = /0[xX][\da-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?f?/y;
const SPACE = /[ \t\r\n\f\v]+|\/\/[^\r\n]*/y;
const SYMBOLS = "{}[]()<>=;,.:-+/";

/** The tokens of a .proto file or of Protobuf's text format, without comments. */
export class Tokens {
  readonly #text: string;
  #at: number;
  #previous: Token | undefined;
  #next: Token;

  constructor(text: string) {
    this.#text = text;
    this.#at = text.startsWith("\ufeff") ? 1 : 0;
    this.#next = this.#read();
  }

  peek(): Token {
    return this.#next;
  }

  next(): Token {
    const token = this.#next;
    this.#previous = token;
    this.#next = this.#read();
    return token;
  }

  take(text: string): boolean {
    if (this.#next.text !== text) return false;
    this.next();
    return true;
  }

  expect(text: string): void {
    if (!this.take(text)) throw this.expected(`"${text}"`);
  }

  ofKind(kind: Token["kind"], what: string): string {
    if (this.#next.kind !== kind) throw this.expected(what);
    return this.next().text;
  }

  word(): string {
    const word = this.ofKind("word", "a name");
    checkNameLength(word);
    return word;
  }

  /** Such as `shop.Order` or `.shop.Order`. The start is a first word that was already taken. */
  dottedName(start?: string): string {
    let name = start ?? (this.take(".") ? `.${this.word()}` : this.word());
    while (this.take(".")) {
      name += `.${this.word()}`;
      checkNameLength(name);
    }
    return name;
  }

  /** One string, or several that are to be joined. */
  strings(): string[] {
    const literals = [this.ofKind("string", "a string")];
    while (this.#next.kind === "string") literals.push(this.next().text);
    return literals;
  }

  expected(what: string): SchemaError {
    const { kind, text, at } = this.#next;
    return this.#faultAt(at, `Expected ${what}, but found ${kind === "end" ? "the end" : quote(text)}.`);
  }

  /** A fault in what was just read. */
  fault(problem: string): SchemaError {
    return this.#faultAt(this.#previous?.at ?? 0, problem);
  }

  #faultAt(at: number, problem: string): SchemaError {
    const lines = this.#text.slice(0, at).split("\n");
    return new SchemaError(`At line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${problem}`);
  }

  #read(): Token {
    this.#skipSpace();
    const at = this.#at;
    const first = this.#text[at];
    if (first === undefined) return { kind: "end", text: "", at };
    if (first === '"' || first === "'") return { kind: "string", text: this.#string(first), at };
    if (this.#match(WORD)) return { kind: "word", text: this.#text.slice(at, this.#at), at };
    if (this.#match(NUMBER)) return { kind: "number", text: this.#text.slice(at, this.#at), at };
    if (!SYMBOLS.includes(first)) {
      const point = this.#text.codePointAt(at) ?? 0;
      const code = point.toString(16).toUpperCase().padStart(4, "0");
      throw this.#faultAt(
        at,
        `The character ${quote(String.fromCodePoint(point))} (U+${code}) is allowed only in a string or a comment.`,
      );
    }
    this.#at++;
    return { kind: "symbol", text: first, at };
  }

  #skipSpace(): void {
    for (;;) {
      if (this.#match(SPACE)) continue;
      if (!this.#text.startsWith("/*", this.#at)) return;
      const end = this.#text.indexOf("*/", this.#at + 2);
      if (end === -1) throw this.#faultAt(this.#at, "The comment has no end.");
      this.#at = end + 2;
    }
  }

  #string(delimiter: string): string {
    const start = this.#at++;
    for (let next = this.#text[this.#at++]; next !== delimiter; next = this.#text[this.#at++]) {
      if (next === "\\") next = this.#text[this.#at++];
      if (next === undefined || next === "\n") throw this.#faultAt(start, "The string has no closing quote.");
    }
    return this.#text.slice(start, this.#at);
  }

  #match(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    if (!pattern.test(this.#text)) return false;
    this.#at = pattern.lastIndex;
    return true;
  }
}
