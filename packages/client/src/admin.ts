import type { Admin } from "./generated/api.ts";
import type { CallOptions } from "./options.ts";
import { Scope } from "./waiting.ts";
import type { Connection } from "./wire/connection.ts";
import { Reconnection } from "./wire/reconnection.ts";
import { methodNames, methodOf } from "./wire/schema.ts";

const CHANGES_NOTHING = /^(List|Describe|Diagnose|Plan)/;

async function callAdmin(
  connection: Connection,
  name: string,
  request: object,
  options: CallOptions,
): Promise<object> {
  const method = methodOf<object, object>("AdminService", name);
  if (!CHANGES_NOTHING.test(name)) return connection.call(method, request, { ...options, isChange: true });
  const scope = new Scope(options.signal, connection.signal);
  const reconnection = new Reconnection(connection, scope.signal);
  try {
    for (;;) {
      try {
        return await connection.call(method, request, { ...options, isChange: false });
      } catch (error) {
        await reconnection.after(error);
      }
    }
  } finally {
    scope.release();
  }
}

/** One function for each method of the service. Only those that change nothing are ever sent twice. */
export function adminOf(connection: Connection): Admin {
  const methods = methodNames("AdminService").map((name) => [
    name.replace(/^./, (first) => first.toLowerCase()),
    (request: object = {}, options: CallOptions = {}): Promise<object> =>
      callAdmin(connection, name, request, options),
  ]);
  return Object.fromEntries(methods);
}
