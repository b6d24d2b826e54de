import type { TSchema } from "typebox";
import { Compile } from "typebox/compile";
import { loadProtos, rpcsOf } from "./api/protos.ts";
import { allRoutes } from "./rest/routes.ts";
import type { Route } from "./rest/routing/route.ts";

export { METHODS } from "./api/methods.ts";

/** The HTTP routes that need credentials, for tests that walk them all. */
export function listRoutes(): Pick<Route, "method" | "path" | "access">[] {
  return allRoutes(rpcsOf(loadProtos()));
}

/** Where a value does not fit a JSON schema, such as one from /openapi.json. */
export function schemaProblems(schema: TSchema, value: unknown): string[] {
  return Compile(schema)
    .Errors(value)
    .map(({ instancePath, message }) => `${instancePath} ${message}`);
}
