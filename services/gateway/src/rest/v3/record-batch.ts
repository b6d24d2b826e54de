import { Type } from "typebox";
import { failureOf, invalid } from "../../messages/errors.ts";
import type { ProduceRecord, ProduceResult } from "../../messages/types.ts";
import { checkTopic } from "../../messages/validation.ts";
import type { StreamedRecords } from "../../produce/producers.ts";
import { failureBody } from "../http/errors.ts";
import { TimeSlice } from "../http/time-slice.ts";
import { Strict } from "../json/json-schemas.ts";
import { itemsOf, membersOf } from "../json/json-text.ts";
import type { RestRequest } from "../routing/route.ts";
import { route } from "../routing/route.ts";
import { NewRecord, type ParsedRecord, readRecord, Written, writtenView } from "./new-record.ts";
import { Resource, TOPIC } from "./resources.ts";
import { ChosenSchemas } from "./schema-choice.ts";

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
  { call, modules }: RestRequest,
  topic: string,
  records: ProduceRecord[],
): Promise<ProduceResult[]> {
  async function* requests(): AsyncGenerator<StreamedRecords> {
    yield { topic, records, options: null };
  }
  let results: ProduceResult[] = [];
  for await (const answer of modules.producers.produceStream(call, requests())) results = answer.results;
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
  async handle(request) {
    const [{ entries }, { text }] = [request.body, request];
    const [{ clusterId }, topic] = [Resource.of(request), checkTopic(request.param("topic"))];
    if (new Set(entries.map(({ id }) => id)).size < entries.length)
      throw invalid("entries", "an id is given twice.");
    const sources = itemsOf(membersOf(text).get("entries") ?? "");
    const readable: (ParsedRecord & { id: string })[] = [];
    const [successes, failures]: [object[], object[]] = [[], []];
    const [schemas, slice] = [new ChosenSchemas(request, topic), new TimeSlice(request.call)];
    for (const [index, entry] of entries.entries()) {
      if (slice.isOver) await slice.next();
      try {
        const source = sources[index] ?? "";
        const { record, sizes } = await readRecord(entry, source, schemas);
        readable.push({ id: entry.id, record, sizes });
        // A schema's defaults can make a record far larger than its JSON, which is counted already.
        const size = (record.key?.length ?? 0) + (record.value?.length ?? 0);
        request.call.memory?.add(Math.max(size - source.length, 0));
      } catch (error) {
        failures.push({ id: entry.id, ...failureBody(failureOf(error), "v3") });
      }
    }
    const records = readable.map(({ record }) => record);
    const results = records.length === 0 ? [] : await produceEach(request, topic, records);
    for (const [index, result] of results.entries()) {
      const { id, sizes } = readable[index] ?? {};
      if (result.failure) failures.push({ id, ...failureBody(result.failure, "v3") });
      else successes.push({ id, ...writtenView(clusterId, topic, result, sizes) });
    }
    return { successes, failures };
  },
});
