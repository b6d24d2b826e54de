import { LimitError } from "../model/errors.ts";
import { checkRecordLength } from "../model/limits.ts";
import { type Json, JsonNumber } from "./value.ts";

/** Text that stops growing at the limit of a record. A few bytes of a payload can stand for a long name. */
export class BoundedText {
  #text = "";
  /** Joined in batches, as a string that is built from millions of pieces takes many times its length. */
  #parts: string[] = [];
  #length = 0;

  add(part: string): void {
    this.#length += part.length;
    checkRecordLength(this.#length);
    if (this.#parts.push(part) < 4096) return;
    this.#text = this.toString();
    this.#parts = [];
  }

  toString(): string {
    return this.#text + this.#parts.join("");
  }
}

export function writeJson(value: Json, indent = ""): string {
  const output = new BoundedText();
  write(output, value, indent, indent === "" ? "" : "\n");
  return output.toString();
}

function write(output: BoundedText, value: Json, indent: string, lineStart: string): void {
  if (!(value instanceof Map || Array.isArray(value))) {
    output.add(value instanceof JsonNumber ? value.text : JSON.stringify(value));
    return;
  }
  const isObject = value instanceof Map;
  const inner = lineStart + indent;
  let isEmpty = true;
  output.add(isObject ? "{" : "[");
  for (const [key, item] of value.entries()) {
    output.add(isEmpty ? inner : `,${inner}`);
    if (isObject) output.add(JSON.stringify(key) + (indent === "" ? ":" : ": "));
    write(output, item, indent, inner);
    isEmpty = false;
  }
  output.add((isEmpty ? "" : lineStart) + (isObject ? "}" : "]"));
}

/** Over several lines, unless the indentation alone would pass the limit. */
export function writePrettyJson(value: Json): string {
  try {
    return writeJson(value, "  ");
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    return writeJson(value);
  }
}
