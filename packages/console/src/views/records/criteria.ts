import type { Given } from "../../api/call.ts";
import type { Isolation, Match, RecordFilter } from "../../generated/api.ts";
import { fromText, toBase64 } from "../../text/bytes.ts";

const PARAMETERS = [
  "from",
  "offset",
  "time",
  "partition",
  "in",
  "header",
  "test",
  "text",
  "committed",
] as const;

/** What to read. Each is a parameter of the address, and empty is its default. */
export type Criteria = Readonly<Record<(typeof PARAMETERS)[number], string>>;

export function criteriaOf(query: URLSearchParams): Criteria {
  return Object.fromEntries(PARAMETERS.map((name) => [name, query.get(name) ?? ""])) as Criteria;
}

export const isolationOf = ({ committed }: Criteria): Isolation =>
  committed ? "ISOLATION_READ_COMMITTED" : "ISOLATION_READ_UNCOMMITTED";

function matchOf({ test, text }: Criteria): Given<Match> | undefined {
  if (text === "") return undefined;
  if (test === "equals") return { equals: toBase64(fromText(text)) };
  return test === "pattern" ? { pattern: text } : { contains: text, ignoreCase: true };
}

export function filterOf(criteria: Criteria): Given<RecordFilter> | undefined {
  const match = matchOf(criteria);
  if (criteria.in === "header") return { headers: [{ key: criteria.header, value: match }] };
  if (criteria.in === "key") return match && { key: match };
  return match && (criteria.in === "value" ? { value: match } : { anywhere: match });
}
