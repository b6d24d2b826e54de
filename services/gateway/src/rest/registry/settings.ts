import type { Scope } from "@millrace/schemas/registry";
import { Type } from "typebox";
import { Maybe, Text } from "../json/json-schemas.ts";
import { type RestRequest, type Route, route } from "../routing/route.ts";
import { Flag, registryOf } from "./messages.ts";

const INHERITS = Type.Object({ defaultToGlobal: Flag });

/** The routes of a config and a mode, for the whole registry or for one subject. */
function settingRoutes(isGlobal: boolean): Route[] {
  const [suffix, owner] = isGlobal ? ["", "the registry"] : ["/{subject}", "a subject"];
  const scopeOf = ({ param }: Pick<RestRequest, "param">): Scope => (isGlobal ? null : param("subject"));
  const readAccess = isGlobal ? "filtered" : "checked";
  return [
    route({
      method: "GET",
      path: `/config${suffix}`,
      summary: `Gives the compatibility level of ${owner}.`,
      access: readAccess,
      query: INHERITS,
      handle: async (request) =>
        (await registryOf(request)).config(scopeOf(request), request.query.defaultToGlobal === true),
    }),
    route({
      method: "PUT",
      path: `/config${suffix}`,
      summary: `Sets the compatibility level of ${owner}, or whether its schemas are always normalised.`,
      access: "checked",
      body: Type.Object({ compatibility: Maybe(Text), normalize: Maybe(Type.Boolean()) }),
      handle: async (request) => (await registryOf(request)).setConfig(scopeOf(request), request.body),
    }),
    route({
      method: "DELETE",
      path: `/config${suffix}`,
      summary: `Removes the config of ${owner}, and gives the one that it had.`,
      access: "checked",
      handle: async (request) => (await registryOf(request)).deleteConfig(scopeOf(request)),
    }),
    route({
      method: "GET",
      path: `/mode${suffix}`,
      summary: `Gives the mode of ${owner}.`,
      access: readAccess,
      query: INHERITS,
      handle: async (request) => ({
        mode: await (await registryOf(request)).mode(
          scopeOf(request),
          request.query.defaultToGlobal === true,
        ),
      }),
    }),
    route({
      method: "PUT",
      path: `/mode${suffix}`,
      summary: `Sets the mode of ${owner} to READWRITE, READONLY, READONLY_OVERRIDE or IMPORT.`,
      access: "checked",
      body: Type.Object({ mode: Maybe(Text) }),
      query: Type.Object({ force: Flag }),
      handle: async ({ body, query, ...request }) => ({
        mode: await (await registryOf(request)).setMode(scopeOf(request), body.mode ?? "", query.force),
      }),
    }),
    route({
      method: "DELETE",
      path: `/mode${suffix}`,
      summary: `Removes the mode of ${owner}, and gives the one that it had.`,
      access: "checked",
      handle: async (request) => ({ mode: await (await registryOf(request)).deleteMode(scopeOf(request)) }),
    }),
  ];
}

export const registrySettingRoutes: Route[] = [...settingRoutes(true), ...settingRoutes(false)];
