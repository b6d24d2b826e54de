import { loadProtos, rpcsOf } from "./api/schema.ts";
import type { Route } from "./rest/route.ts";
import { allRoutes } from "./rest/routes.ts";

export { METHODS } from "./api/methods.ts";

/** The HTTP routes that need credentials, for tests that walk them all. */
export function listRoutes(): Pick<Route, "method" | "path" | "access">[] {
  return allRoutes(rpcsOf(loadProtos()));
}
