import { LinkedController } from "../abort.ts";
import type { Admin } from "../generated/api.ts";
import type { CallOptions } from "../options.ts";
import type { Connection } from "../wire/connection.ts";
import { ReconnectPolicy } from "../wire/reconnect-policy.ts";
import { methodNames, methodOf } from "../wire/schema.ts";

const READ_ONLY_METHOD = /^(List|Describe|Diagnose|Plan|Check|Compare|Encode)/;

async function callAdmin(
  connection: Connection,
  name: string,
  request: object,
  options: CallOptions,
): Promise<object> {
  const method = methodOf<object, object>("AdminService", name);
  if (!READ_ONLY_METHOD.test(name)) return connection.call(method, request, { ...options, isChange: true });
  const controller = new LinkedController(options.signal, connection.signal);
  const reconnect = new ReconnectPolicy(connection, controller.signal);
  try {
    for (;;) {
      try {
        return await connection.call(method, request, { ...options, isChange: false });
      } catch (error) {
        await reconnect.backOffOrThrow(error);
      }
    }
  } finally {
    controller.release();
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
