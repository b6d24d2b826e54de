import { RE2JS } from "re2js";
import { LimitError, messageOf, quote, SchemaError } from "../../model/errors.ts";
import { type Budget, SCHEMA_LIMITS } from "../../model/limits.ts";

/**
 * A regular expression, run in linear time. One that needs backtracking, such as a lookahead, can be in a schema,
 * because clients check records by themselves. Only running it here fails.
 */
export class Pattern {
  readonly text: string;
  #compiled: RE2JS | string | undefined;

  constructor(text: string, path: string, budget: Budget) {
    this.text = text;
    if (text.length > SCHEMA_LIMITS.patternLength || isJavaScriptPattern(text)) return;
    // Schemas that come from Java or Go can have syntax that JavaScript lacks, such as (?i).
    const compiled = this.#compile(budget);
    if (typeof compiled === "string" && !/[*+?}]\+|\(\?>/.test(text))
      throw new SchemaError(`At ${path}: ${quote(text)} is not a regular expression. ${compiled}`);
  }

  test(input: string, budget: Budget): boolean {
    const compiled = this.#compile(budget);
    if (typeof compiled === "string")
      throw new LimitError(`The pattern ${quote(this.text)} cannot be run in linear time. ${compiled}`);
    budget.spend(5 + (compiled.programSize() * (input.length + 1)) / 8);
    return compiled.test(input);
  }

  /** Gives the reason if it cannot be run. */
  #compile(budget: Budget): RE2JS | string {
    if (this.#compiled !== undefined) return this.#compiled;
    const { patternLength, patternInstructions } = SCHEMA_LIMITS;
    if (this.text.length > patternLength)
      return `It is longer than the limit of ${patternLength} characters.`;
    budget.spend(500 + this.text.length * 20);
    let size = 0;
    try {
      const program = RE2JS.compile(RE2JS.translateRegExp(this.text));
      size = program.programSize();
      this.#compiled =
        size > patternInstructions
          ? `It has more than the limit of ${patternInstructions} instructions.`
          : program;
    } catch (error) {
      this.#compiled = messageOf(error);
    }
    budget.spend(size * 10);
    return this.#compiled;
  }
}

/** This only parses it. JavaScript's engine, which backtracks, never runs a schema's pattern. */
function isJavaScriptPattern(text: string): boolean {
  try {
    return new RegExp(text).source !== "";
  } catch {
    return false;
  }
}
