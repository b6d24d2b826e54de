import { invalid } from "../failure.ts";
import type { Match, ReadRecord, RecordFilter } from "../messages.ts";
import { compilePattern } from "../patterns.ts";

const MAX_HEADER_MATCHES = 16;

type BytesTest = (bytes: Buffer | undefined) => boolean;
type RecordTest = (record: ReadRecord) => boolean;

async function compileMatch(
  { equals, contains, pattern, ignoreCase }: Match,
  field: string,
): Promise<BytesTest> {
  if (equals !== undefined) return (bytes) => bytes?.equals(equals) ?? false;
  if (pattern !== undefined) {
    const compiled = await compilePattern(pattern, `${field}.pattern`, ignoreCase);
    return (bytes) => bytes !== undefined && compiled.test(bytes.toString());
  }
  if (contains === undefined) throw invalid(field, "give equals, contains or pattern.");
  const [exact, folded] = [Buffer.from(contains), contains.toLowerCase()];
  if (ignoreCase) return (bytes) => bytes?.toString().toLowerCase().includes(folded) ?? false;
  return (bytes) => bytes?.includes(exact) ?? false;
}

/** Undefined for a filter that passes everything. */
export async function compileFilter(filter: RecordFilter | null): Promise<RecordTest | undefined> {
  if (filter === null) return undefined;
  if (filter.headers.length > MAX_HEADER_MATCHES)
    throw invalid("filter.headers", `give at most ${MAX_HEADER_MATCHES}.`);
  const tests: RecordTest[] = [];
  for (const part of ["key", "value"] as const) {
    const match = filter[part];
    const test = match && (await compileMatch(match, `filter.${part}`));
    if (test) tests.push((record) => test(record[part]));
  }
  for (const [index, wanted] of filter.headers.entries()) {
    const test = wanted.value && (await compileMatch(wanted.value, `filter.headers[${index}].value`));
    tests.push(({ headers }) =>
      headers.some(({ key, value }) => key === wanted.key && (!test || test(value))),
    );
  }
  if (filter.anywhere) {
    const test = await compileMatch(filter.anywhere, "filter.anywhere");
    tests.push(
      ({ key, value, headers }) =>
        test(key) ||
        test(value) ||
        headers.some((header) => test(Buffer.from(header.key)) || test(header.value)),
    );
  }
  return tests.length === 0 ? undefined : (record) => tests.every((test) => test(record));
}
