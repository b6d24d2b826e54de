import { errorMessage } from "@millrace/runtime";
import type { RE2JS } from "re2js";
import { invalid } from "./errors.ts";

const MAX_PATTERN_LENGTH = 1000;
/** Matching takes time in proportion to this and to the input, and repeats make it far exceed the length. */
const MAX_PROGRAM_SIZE = 2000;

/** A user's pattern. RE2 never backtracks, so none takes exponential time. */
export async function compilePattern(pattern: string, field: string, ignoreCase = false): Promise<RE2JS> {
  if (pattern.length > MAX_PATTERN_LENGTH)
    throw invalid(field, `a pattern has at most ${MAX_PATTERN_LENGTH} characters.`);
  const { RE2JS } = await import("re2js");
  let compiled: RE2JS;
  try {
    compiled = RE2JS.compile(pattern, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    throw invalid(field, `it is not an RE2 pattern (${errorMessage(error)}).`);
  }
  if (compiled.programSize() > MAX_PROGRAM_SIZE)
    throw invalid(field, "the pattern is too complex. Use smaller repeats.");
  return compiled;
}
