import type { VersionChoice } from "@millrace/schemas/registry";
import { Type } from "typebox";
import { quoted } from "../../messages/validation.ts";
import { SchemaRegistryError } from "../../schemas/errors.ts";
import { Text } from "../json/json-schemas.ts";
import { Reply, type RestRequest, type Route, route } from "../routing/route.ts";
import {
  DELETED,
  Flag,
  FORMAT,
  newSchemaOf,
  PAGE,
  pageOf,
  registryOf,
  SchemaBody,
  takesNewFields,
  textOf,
  versionJson,
  visibilityOf,
} from "./messages.ts";

const INVALID_VERSION = 42202;
const MAX_VERSION = 2 ** 31 - 1;

function choiceOf({ param }: Pick<RestRequest, "param">): VersionChoice {
  const text = param("version");
  if (text.toLowerCase() === "latest" || text === "-1") return "latest";
  if (/^\d{1,10}$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_VERSION) return Number(text);
  const message = `The version ${quoted(text)} is not valid. Give a number from 1 to ${MAX_VERSION}, or "latest".`;
  throw new SchemaRegistryError({ errorCode: INVALID_VERSION, message });
}

function compatibilityRoute(path: string, summary: string): Route {
  return route({
    method: "POST",
    path,
    summary,
    access: "checked",
    body: SchemaBody,
    query: Type.Object({ normalize: Flag, verbose: Flag }),
    async handle(request) {
      const { body, query, param } = request;
      const choice = path.endsWith("{version}") ? choiceOf(request) : undefined;
      const registry = await registryOf(request);
      const found = await registry.testCompatibility(
        param("subject"),
        newSchemaOf(body, query.normalize),
        choice,
      );
      const { describeIncompatibility } = await import("@millrace/schemas");
      return {
        is_compatible: found.length === 0,
        messages: query.verbose ? found.map(describeIncompatibility) : undefined,
      };
    },
  });
}

export const subjectRoutes: Route[] = [
  route({
    method: "GET",
    path: "/subjects",
    summary: "Lists the subjects.",
    access: "filtered",
    query: Type.Object({ subjectPrefix: Type.Optional(Text), ...DELETED, ...PAGE }),
    async handle({ query, ...request }) {
      const filter = { prefix: query.subjectPrefix, visibility: visibilityOf(query) };
      return pageOf(await (await registryOf(request)).subjects(filter), query);
    },
  }),
  route({
    method: "POST",
    path: "/subjects/{subject}",
    summary: "Finds the version of the subject that has this schema.",
    access: "checked",
    body: SchemaBody,
    query: Type.Object({ normalize: Flag, deleted: Flag, ...FORMAT }),
    async handle({ body, query, ...request }) {
      const registry = await registryOf(request);
      const schema = newSchemaOf(body, query.normalize);
      const stored = await registry.lookUp(request.param("subject"), schema, visibilityOf(query));
      return versionJson(request, registry, stored, await textOf(registry, stored, query.format));
    },
  }),
  route({
    method: "DELETE",
    path: "/subjects/{subject}",
    summary: "Soft-deletes every version, or with permanent=true removes a subject that is soft-deleted.",
    access: "checked",
    query: Type.Object({ permanent: Flag }),
    handle: async (request) =>
      (await registryOf(request)).deleteSubject(request.param("subject"), request.query.permanent),
  }),
  route({
    method: "GET",
    path: "/subjects/{subject}/versions",
    summary: "Lists the numbers of a subject's versions.",
    access: "checked",
    query: Type.Object({ ...DELETED, ...PAGE }),
    async handle({ query, ...request }) {
      const versions = await (await registryOf(request)).versions(
        request.param("subject"),
        visibilityOf(query),
      );
      return pageOf(versions, query).map(({ version }) => version);
    },
  }),
  route({
    method: "POST",
    path: "/subjects/{subject}/versions",
    summary: "Registers a schema, unless the subject has it already, and gives its id.",
    access: "checked",
    body: SchemaBody,
    query: Type.Object({ normalize: Flag, ...FORMAT }),
    async handle({ body, query, ...request }) {
      const registry = await registryOf(request);
      const stored = await registry.register(request.param("subject"), newSchemaOf(body, query.normalize));
      if (!takesNewFields(request)) return { id: stored.id };
      const format = query.format === "serialized" ? query.format : undefined;
      return versionJson(request, registry, stored, await textOf(registry, stored, format));
    },
  }),
  route({
    method: "GET",
    path: "/subjects/{subject}/versions/{version}",
    summary: 'Gives one version, which may be "latest".',
    access: "checked",
    query: Type.Object({ deleted: Flag, ...FORMAT }),
    async handle({ query, ...request }) {
      const registry = await registryOf(request);
      const stored = await registry.version(request.param("subject"), choiceOf(request), visibilityOf(query));
      return versionJson(request, registry, stored, await textOf(registry, stored, query.format));
    },
  }),
  route({
    method: "GET",
    path: "/subjects/{subject}/versions/{version}/schema",
    summary: "Gives only the text of one version.",
    access: "checked",
    query: Type.Object({ deleted: Flag, ...FORMAT }),
    async handle({ query, ...request }) {
      const registry = await registryOf(request);
      const stored = await registry.version(request.param("subject"), choiceOf(request), visibilityOf(query));
      return new Reply(200, await textOf(registry, stored, query.format));
    },
  }),
  route({
    method: "GET",
    path: "/subjects/{subject}/versions/{version}/referencedby",
    summary: "Lists the ids of the schemas that refer to one version.",
    access: "checked",
    query: Type.Object(PAGE),
    async handle({ query, ...request }) {
      const referrers = await (await registryOf(request)).referrers(
        request.param("subject"),
        choiceOf(request),
      );
      const ids = [...new Set(referrers.map(({ id }) => id))].sort((a, b) => a - b);
      return pageOf(ids, query);
    },
  }),
  route({
    method: "DELETE",
    path: "/subjects/{subject}/versions/{version}",
    summary: "Soft-deletes one version, or with permanent=true removes one that is soft-deleted.",
    access: "checked",
    query: Type.Object({ permanent: Flag }),
    handle: async ({ query, ...request }) =>
      (await registryOf(request)).deleteVersion(request.param("subject"), choiceOf(request), query.permanent),
  }),
  compatibilityRoute(
    "/compatibility/subjects/{subject}/versions",
    "Says whether a schema could be registered as the subject's next version.",
  ),
  compatibilityRoute(
    "/compatibility/subjects/{subject}/versions/{version}",
    "Says whether a schema is compatible with one version, at the subject's level.",
  ),
];
