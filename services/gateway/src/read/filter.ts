import { invalid } from "../messages/errors.ts";
import { compilePattern } from "../messages/patterns.ts";
import type { Decoded, Match, ReadRecord, RecordFilter } from "../messages/types.ts";
import type { PatternMatcher } from "./pattern-matcher.ts";
import type { RecordDecoder } from "./record-decoder.ts";

const MAX_HEADER_MATCHES = 16;
/** At worst a match takes a step for each byte and instruction. A record that could take more leaves the event loop. */
const MAX_INLINE_STEPS = 500_000;

type FilterResult = boolean | Promise<boolean>;
export type RecordPredicate = (record: ReadRecord) => FilterResult;
/** Passes if any of the parts does. */
type BytesPredicate = (parts: readonly Buffer[]) => FilterResult;

interface Condition {
  readonly match: Match | null;
  readonly field: string;
  partsOf(record: ReadRecord): (Buffer | undefined)[];
}

/** The bytes, their JSON if they have any, and its text if that JSON is one string. */
function formsOf(bytes: Buffer | undefined, decoded: Decoded | null | undefined): (Buffer | undefined)[] {
  const json = decoded?.json;
  if (json === undefined) return [bytes];
  return [bytes, Buffer.from(json), json.startsWith('"') ? Buffer.from(JSON.parse(json)) : undefined];
}

const keyForms = ({ key, decodedKey }: ReadRecord): (Buffer | undefined)[] => formsOf(key, decodedKey);
const valueForms = ({ value, decodedValue }: ReadRecord): (Buffer | undefined)[] =>
  formsOf(value, decodedValue);

function conditionsOf({ key, value, headers, anywhere }: RecordFilter): Condition[] {
  if (headers.length > MAX_HEADER_MATCHES)
    throw invalid("filter.headers", `give at most ${MAX_HEADER_MATCHES}.`);
  const conditions = headers.map(
    (wanted, index): Condition => ({
      match: wanted.value,
      field: `filter.headers[${index}].value`,
      partsOf: (record) =>
        record.headers.filter((header) => header.key === wanted.key).map((header) => header.value),
    }),
  );
  if (key) conditions.push({ match: key, field: "filter.key", partsOf: keyForms });
  if (value) conditions.push({ match: value, field: "filter.value", partsOf: valueForms });
  if (anywhere) {
    conditions.push({
      match: anywhere,
      field: "filter.anywhere",
      partsOf: (record) => [
        ...keyForms(record),
        ...valueForms(record),
        ...record.headers.flatMap((header) => [Buffer.from(header.key), header.value]),
      ],
    });
  }
  return conditions;
}

async function compileMatch(
  matcher: PatternMatcher,
  signal: AbortSignal,
  match: Match,
  field: string,
  maxSteps: number,
): Promise<BytesPredicate> {
  const { equals, contains, pattern, ignoreCase } = match;
  if (equals !== undefined) return (parts) => parts.some((part) => part.equals(equals));
  if (pattern !== undefined) {
    const compiled = await compilePattern(pattern, `${field}.pattern`, ignoreCase);
    return (parts) => {
      const texts = parts.map((part) => part.toString());
      const steps = compiled.programSize() * texts.reduce((total, text) => total + text.length + 1, 0);
      if (steps <= maxSteps) return texts.some((text) => compiled.test(text));
      return matcher.test({ pattern, ignoreCase, texts }, `${field}.pattern`, signal);
    };
  }
  if (contains === undefined) throw invalid(field, "give equals, contains or pattern.");
  const [exact, folded] = [Buffer.from(contains), contains.toLowerCase()];
  if (ignoreCase) return (parts) => parts.some((part) => part.toString().toLowerCase().includes(folded));
  return (parts) => parts.some((part) => part.includes(exact));
}

function passesAll(tests: readonly RecordPredicate[], record: ReadRecord): FilterResult {
  for (const [index, test] of tests.entries()) {
    const result = test(record);
    if (result === false) return false;
    if (result !== true) return result.then((passes) => passes && passesAll(tests.slice(index + 1), record));
  }
  return true;
}

/** Undefined for a filter that passes everything. */
export async function compileFilter(
  matcher: PatternMatcher,
  signal: AbortSignal,
  filter: RecordFilter | null,
): Promise<RecordPredicate | undefined> {
  const conditions = filter ? conditionsOf(filter) : [];
  const tests: RecordPredicate[] = [];
  for (const { match, field, partsOf } of conditions) {
    const test =
      match && (await compileMatch(matcher, signal, match, field, MAX_INLINE_STEPS / conditions.length));
    tests.push((record) => {
      const parts = partsOf(record);
      return test ? test(parts.filter((part) => part !== undefined)) : parts.length > 0;
    });
  }
  return tests.length === 0 ? undefined : (record) => passesAll(tests, record);
}

export const testsContent = (filter: RecordFilter | null): boolean =>
  Boolean(filter?.key ?? filter?.value ?? filter?.anywhere);

/**
 * Decodes each record before the filter sees it, and with `keepsJson` leaves the result in the record. As a part of
 * the filter, decoding shares its limit on how long the event loop is held.
 */
export function withDecoding(
  decoder: RecordDecoder,
  filter: RecordPredicate | undefined,
  keepsJson: boolean,
): RecordPredicate {
  const test = (record: ReadRecord, decoded: ReadRecord): FilterResult => {
    if (keepsJson && decoded !== record) Object.assign(record, decoded);
    return filter?.(decoded) ?? true;
  };
  return (record) => {
    const decoded = decoder.decode(record);
    return decoded instanceof Promise ? decoded.then((ready) => test(record, ready)) : test(record, decoded);
  };
}
