import { JsonSyntaxError, LimitError, quote } from "../model/errors.ts";
import { checkDepth, checkRecordLength, SCHEMA_LIMITS } from "../model/limits.ts";
import { type Json, JsonNumber, type JsonObject } from "./value.ts";

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?(\d+))?/y;
const WORDS = [
  ["null", null],
  ["true", true],
  ["false", false],
] as const;
const MAX_VALUES = 1_000_000;

export interface JsonDialect {
  /** Avro's own parser allows comments, so schema files have them. */
  readonly comments?: boolean;
  /** The last one wins. Otherwise a repeated key is an error, as one of its values would be lost. */
  readonly repeatedKeys?: boolean;
}

/** Parses JSON without rounding its numbers. */
export function parseJson(text: string, dialect: JsonDialect = {}): Json {
  checkRecordLength(text.length);
  return new Parser(text, dialect).document();
}

class Parser {
  readonly #text: string;
  readonly #dialect: JsonDialect;
  #at: number;
  #values = 0;

  constructor(text: string, dialect: JsonDialect) {
    this.#text = text;
    this.#dialect = dialect;
    this.#at = text.startsWith("\ufeff") ? 1 : 0;
  }

  document(): Json {
    const value = this.#value(0);
    if (this.#peek() !== undefined) throw this.#expected("the end");
    return value;
  }

  #value(depth: number): Json {
    if (++this.#values > MAX_VALUES)
      throw new LimitError(`The JSON has more than the limit of ${MAX_VALUES} values.`);
    const next = this.#peek();
    if (next === "{") return this.#object(depth + 1);
    if (next === "[") return this.#array(depth + 1);
    if (next === '"') return this.#string();
    for (const [word, value] of WORDS) {
      if (!this.#text.startsWith(word, this.#at)) continue;
      this.#at += word.length;
      return value;
    }
    return this.#number();
  }

  #object(depth: number): JsonObject {
    checkDepth(depth);
    this.#at++;
    const object: JsonObject = new Map();
    if (this.#take("}")) return object;
    do {
      if (this.#peek() !== '"') throw this.#expected("a key in double quotes");
      const key = this.#string();
      if (object.has(key) && !this.#dialect.repeatedKeys)
        throw this.#fault(`The key ${quote(key)} is repeated`);
      if (!this.#take(":")) throw this.#expected('":"');
      object.set(key, this.#value(depth));
    } while (this.#take(","));
    if (!this.#take("}")) throw this.#expected('"," or "}"');
    return object;
  }

  #array(depth: number): Json[] {
    checkDepth(depth);
    this.#at++;
    const array: Json[] = [];
    if (this.#take("]")) return array;
    do array.push(this.#value(depth));
    while (this.#take(","));
    if (!this.#take("]")) throw this.#expected('"," or "]"');
    return array;
  }

  #string(): string {
    const text = this.#text;
    let isLiteral = true;
    let end = this.#at + 1;
    for (; end < text.length && text[end] !== '"'; end++) {
      if (text[end] === "\\") end++;
      else if (text.charCodeAt(end) >= 0x20) continue;
      isLiteral = false;
    }
    if (end >= text.length) throw this.#fault("A string has no closing quote");
    const value = isLiteral ? text.slice(this.#at + 1, end) : this.#unescape(text.slice(this.#at, end + 1));
    this.#at = end + 1;
    return value;
  }

  #unescape(literal: string): string {
    try {
      return JSON.parse(literal);
    } catch {
      throw this.#fault("A string has a bad escape, or a line break or tab that is not escaped");
    }
  }

  #number(): JsonNumber {
    NUMBER.lastIndex = this.#at;
    const [text, power = ""] = NUMBER.exec(this.#text) ?? [];
    if (text === undefined) throw this.#expected("a value");
    if (text.length > SCHEMA_LIMITS.numberDigits || power.length > 3)
      throw new LimitError(`A number has more than the limit of ${SCHEMA_LIMITS.numberDigits} digits.`);
    this.#at += text.length;
    return new JsonNumber(text);
  }

  #take(symbol: string): boolean {
    if (this.#peek() !== symbol) return false;
    this.#at++;
    return true;
  }

  /** Skips to the next character that counts. */
  #peek(): string | undefined {
    for (;;) {
      const next = this.#text[this.#at];
      if (next === " " || next === "\n" || next === "\r" || next === "\t") this.#at++;
      else if (next !== "/" || !this.#dialect.comments || !this.#skipComment()) return next;
    }
  }

  #skipComment(): boolean {
    const text = this.#text;
    if (text[this.#at + 1] === "/") {
      while (this.#at < text.length && text[this.#at] !== "\n" && text[this.#at] !== "\r") this.#at++;
      return true;
    }
    const end = text[this.#at + 1] === "*" ? text.indexOf("*/", this.#at + 2) : -1;
    if (end !== -1) this.#at = end + 2;
    return end !== -1;
  }

  #expected(what: string): JsonSyntaxError {
    const found = this.#text.slice(this.#at, this.#at + 20);
    return this.#fault(`Expected ${what}, but found ${found === "" ? "the end" : quote(found)}`);
  }

  #fault(problem: string): JsonSyntaxError {
    let line = 1;
    let lineStart = 0;
    for (let at = 0; at < this.#at; at++) {
      if (this.#text[at] !== "\n") continue;
      line++;
      lineStart = at + 1;
    }
    return new JsonSyntaxError(
      `This is not valid JSON. ${problem} at line ${line}, column ${this.#at - lineStart + 1}.`,
    );
  }
}
