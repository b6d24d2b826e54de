import { errorMessage } from "@millrace/runtime";
import type { RE2JS } from "re2js";
import type { SlicedWork } from "../../runtime/slice-scheduler.ts";

export const MAX_REGEX_LENGTH = 4096;
/** Compiling cannot be paused, and takes time in proportion to the regex with its repeats written out. */
const MAX_EXPANDED_LENGTH = 8192;
/** Quoted text, an escape, a class, a counted repeat, or one character. */
const TOKEN =
  /\\Q.*?(?:\\E|$)|\\[pPx]\{[^}]*\}|\\.|\[\^?\]?(?:\[:\^?[a-z]+:\]|\\.|[^\]\\])*\]|\{(\d+)(?:,(\d*))?\}|./gs;

let engine: typeof RE2JS | undefined;

export function isRegexEngineLoaded(): boolean {
  return engine !== undefined;
}

/** Most clusters have no regex subscription, so the library is loaded by the first. */
export async function loadRegexEngine(): Promise<void> {
  engine ??= (await import("re2js")).RE2JS;
}

/** RE2 never backtracks, so no regex takes exponential time. A string is the reason that it is refused. */
export function compileRegex(regex: string): RE2JS | string {
  if (engine === undefined) throw new Error("The regex engine is not loaded.");
  if (regex.length > MAX_REGEX_LENGTH) return `it has more than ${MAX_REGEX_LENGTH} characters`;
  if (expandedLength(regex) > MAX_EXPANDED_LENGTH) return "it is too complex. Use smaller repeats";
  try {
    return engine.compile(regex);
  } catch (error) {
    return errorMessage(error).replace(/^error parsing regexp: |: `.*$/gs, "");
  }
}

function expandedLength(regex: string): number {
  const enclosing: number[] = [];
  let length = 0;
  let lastLength = 0;
  for (const [token, least, most] of regex.matchAll(TOKEN)) {
    if (token === "(") {
      enclosing.push(length);
    } else if (token === ")") {
      lastLength = length - (enclosing.pop() ?? 0);
    } else if (least !== undefined) {
      const times = Math.min(Math.max(Number(most || least), 1), MAX_EXPANDED_LENGTH);
      length += lastLength * (times - 1);
      lastLength *= times;
    } else {
      lastLength = token.startsWith("\\Q") ? token.length : 1;
      length += lastLength;
    }
    if (length > MAX_EXPANDED_LENGTH) break;
  }
  return length;
}

/** The names that the regex matches whole, and that the subscriber may see. */
export function* matchTopics(
  regex: RE2JS,
  names: readonly string[],
  maySee: (topic: string) => boolean,
): SlicedWork<string[]> {
  const stepsPerCharacter = 4 + regex.programSize() / 8;
  const matches: string[] = [];
  for (const name of names) {
    if (regex.matches(name) && maySee(name)) matches.push(name);
    yield 20 + name.length * stepsPerCharacter;
  }
  return matches.sort();
}
