import type { SchemaId } from "@millrace/schemas";
import { Type } from "typebox";
import { quoted } from "../../messages/validation.ts";
import { SchemaRegistryError } from "../../schemas/errors.ts";
import { Text } from "../json/json-schemas.ts";
import { Reply, type RestRequest, type Route, route, type UnreadRequest } from "../routing/route.ts";
import {
  contentJson,
  Flag,
  FORMAT,
  PAGE,
  pageOf,
  registryOf,
  textOf,
  versionJson,
  visibilityOf,
} from "./messages.ts";

const SCHEMA_NOT_FOUND = 40403;
const ID = /^\d{1,10}$/;
/** A longer answer is counted against the gateway's memory. */
const MAX_CHARS_AT_ONCE = 16 * 1024;

function idOf({ param }: Pick<RestRequest, "param">): SchemaId {
  const text = param("id");
  if (ID.test(text)) return { id: Number(text) };
  throw new SchemaRegistryError({
    errorCode: SCHEMA_NOT_FOUND,
    message: `Schema ${quoted(text)} not found.`,
  });
}

/** Every consumer asks this for each schema that it meets. */
function answerLookup(request: UnreadRequest): string | undefined {
  const { id = "" } = request.params;
  if (request.query.format !== undefined || !ID.test(id)) return undefined;
  const registry = request.modules.schemas.ifLoaded(request.identity);
  const stored = registry?.byIdAtOnce({ id: Number(id) });
  if (registry === undefined || stored === undefined || stored.schema.length > MAX_CHARS_AT_ONCE)
    return undefined;
  const text = JSON.stringify(contentJson(request, registry, stored));
  return text.length <= MAX_CHARS_AT_ONCE ? text : undefined;
}

function lookupRoute(path: string, summary: string, readId: typeof idOf): Route {
  return route({
    method: "GET",
    path,
    summary,
    access: "checked",
    query: Type.Object(FORMAT),
    async handle(request) {
      const registry = await registryOf(request);
      const stored = await registry.byId(readId(request));
      return contentJson(request, registry, stored, await textOf(registry, stored, request.query.format));
    },
  });
}

export const schemaRoutes: Route[] = [
  route({
    method: "GET",
    path: "/schemas",
    summary: "Lists the versions of all subjects, with their schemas.",
    access: "filtered",
    query: Type.Object({ subjectPrefix: Type.Optional(Text), deleted: Flag, latestOnly: Flag, ...PAGE }),
    async handle({ query, ...request }) {
      const registry = await registryOf(request);
      const { subjectPrefix: prefix, latestOnly } = query;
      const versions = await registry.schemas({ prefix, latestOnly, visibility: visibilityOf(query) });
      const page = pageOf(versions, query);
      // It is counted before it is built, since all the schemas together can be very large.
      request.call.memory?.add(page.reduce((sum, { schema }) => sum + schema.length, 0));
      request.call.signal.throwIfAborted();
      return page.map((stored) => versionJson(request, registry, stored));
    },
  }),
  route({
    method: "GET",
    path: "/schemas/types",
    summary: "Lists the formats.",
    access: "filtered",
    handle: async () => ["JSON", "PROTOBUF", "AVRO"],
  }),
  {
    ...lookupRoute("/schemas/ids/{id}", "Gives the schema that has an id.", idOf),
    answerAtOnce: answerLookup,
  },
  lookupRoute("/schemas/guids/{guid}", "Gives the schema that has a GUID.", ({ param }) => ({
    guid: param("guid"),
  })),
  route({
    method: "GET",
    path: "/schemas/ids/{id}/schema",
    summary: "Gives only the text of the schema that has an id.",
    access: "checked",
    query: Type.Object(FORMAT),
    async handle(request) {
      const registry = await registryOf(request);
      return new Reply(200, await textOf(registry, await registry.byId(idOf(request)), request.query.format));
    },
  }),
  route({
    method: "GET",
    path: "/schemas/ids/{id}/subjects",
    summary: "Lists the subjects that have the schema.",
    access: "checked",
    query: Type.Object({ deleted: Flag, ...PAGE }),
    async handle({ query, ...request }) {
      const usages = await (await registryOf(request)).usages(idOf(request), visibilityOf(query));
      return pageOf([...new Set(usages.map(({ subject }) => subject))].sort(), query);
    },
  }),
  route({
    method: "GET",
    path: "/schemas/ids/{id}/versions",
    summary: "Lists the subjects and versions that have the schema.",
    access: "checked",
    query: Type.Object({ deleted: Flag, ...PAGE }),
    async handle({ query, ...request }) {
      const usages = await (await registryOf(request)).usages(idOf(request), visibilityOf(query));
      return pageOf(usages, query).map(({ subject, version }) => ({ subject, version }));
    },
  }),
  route({
    method: "GET",
    path: "/contexts",
    summary: "Lists the contexts. There is only the default one.",
    access: "filtered",
    handle: async () => ["."],
  }),
];
