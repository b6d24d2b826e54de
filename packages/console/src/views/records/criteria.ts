import type { Given } from "../../api/call.ts";
import type { Isolation, Match, RecordFilter } from "../../generated/api.ts";
import { fromText, toBase64 } from "../../text/bytes.ts";

/** What to read. Each is a parameter of the address, and empty is its default. */
export type Criteria = Readonly<
  Record<"from" | "offset" | "time" | "partition" | "in" | "header" | "test" | "text" | "committed", string>
>;

export function criteriaOf(query: URLSearchParams): Criteria {
  const get = (name: keyof Criteria): string => query.get(name) ?? "";
  return {
    from: get("from"),
    offset: get("offset"),
    time: get("time"),
    partition: get("partition"),
    in: get("in"),
    header: get("header"),
    test: get("test"),
    text: get("text"),
    committed: get("committed"),
  };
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
