import { Type } from "typebox";
import { checkTopic } from "../../core/checks.ts";
import { failureOf, invalid } from "../../core/failure.ts";
import type { ProduceRecord, ProduceResult } from "../../core/messages.ts";
import { produceStream, type StreamedRecords } from "../../core/produce/produce.ts";
import type { Session } from "../../core/session.ts";
import { failureBody } from "../errors.ts";
import { itemsOf, membersOf } from "../json-text.ts";
import { route } from "../route.ts";
import { Strict } from "../schemas.ts";
import { type GivenRecord, NewRecord, readRecord, Written, writtenView } from "./new-record.ts";
import { Place, TOPIC } from "./resources.ts";

/** Each has a report of its own, which is many times the size of an empty entry. */
const MAX_ENTRIES = 10_000;

const Id = Type.String({ pattern: "^[0-9a-zA-Z_-]{1,80}$" });
const Entry = Strict({ id: Id, ...NewRecord.properties });
const Reports = Type.Object({
  successes: Type.Array(Type.Object({ id: Id, ...Written.properties })),
  failures: Type.Array(Type.Object({ id: Id, error_code: Type.Integer(), message: Type.String() })),
});

/** Unlike a single produce, a stream has a result for each record even when all of them fail. */
async function produceEach(
  session: Session,
  topic: string,
  records: ProduceRecord[],
): Promise<ProduceResult[]> {
  async function* requests(): AsyncGenerator<StreamedRecords> {
    yield { topic, records, options: null };
  }
  let results: ProduceResult[] = [];
  for await (const answer of produceStream(session, requests())) results = answer.results;
  return results;
}

export const batchRoute = route({
  method: "POST",
  path: `${TOPIC}/records:batch`,
  summary:
    "Writes several records, each with an id of its own. The answer says which were written and which failed.",
  access: "checked",
  status: 207,
  body: Strict({ entries: Type.Array(Entry, { minItems: 1, maxItems: MAX_ENTRIES }) }),
  documented: { response: Reports },
  async handle(exchange) {
    const {
      call,
      body: { entries },
      text,
    } = exchange;
    const [{ clusterId }, topic] = [Place.of(exchange), checkTopic(exchange.param("topic"))];
    if (new Set(entries.map(({ id }) => id)).size < entries.length)
      throw invalid("entries", "an id is given twice.");
    const sources = itemsOf(membersOf(text).get("entries") ?? "");
    const readable: (GivenRecord & { id: string })[] = [];
    const [successes, failures]: [object[], object[]] = [[], []];
    for (const [index, entry] of entries.entries()) {
      try {
        readable.push({ id: entry.id, ...readRecord(entry, sources[index] ?? "") });
      } catch (error) {
        failures.push({ id: entry.id, ...failureBody(failureOf(error), "v3") });
      }
    }
    const records = readable.map(({ record }) => record);
    const results = records.length === 0 ? [] : await produceEach(call, topic, records);
    for (const [index, result] of results.entries()) {
      const { id, sizes } = readable[index] ?? {};
      if (result.failure) failures.push({ id, ...failureBody(result.failure, "v3") });
      else successes.push({ id, ...writtenView(clusterId, topic, result, sizes) });
    }
    return { successes, failures };
  },
});
