import type { Api } from "../codec/api.ts";
import type { Input } from "../codec/struct.ts";
import { ADMIN_ERRORS } from "./admin.ts";
import type { ErrorBuilder } from "./builder.ts";
import { DATA_ERRORS } from "./data.ts";
import { GROUP_ERRORS } from "./groups.ts";
import { SECURITY_ERRORS } from "./security.ts";
import { TRANSACTION_ERRORS } from "./transactions.ts";

const BUILDERS: ReadonlyMap<number, ErrorBuilder> = new Map(
  [DATA_ERRORS, GROUP_ERRORS, TRANSACTION_ERRORS, ADMIN_ERRORS, SECURITY_ERRORS]
    .flat()
    .map((entry) => [entry.api.key, entry]),
);

/**
 * Fails a whole request, with an entry for each topic, partition or key that it named.
 * The result suits every version. Given the version, it leaves out the entries that Kafka does.
 */
export function errorResponse<Request, Response>(
  api: Api<Request, Response>,
  request: NoInfer<Request>,
  errorCode: number,
  errorMessage: string | null = null,
  version = 0,
): Input<Response> {
  const entry = BUILDERS.get(api.key);
  if (entry === undefined) throw new Error(`${api.name} has no error response`);
  return entry.build(request, { errorCode, errorMessage }, version) as Input<Response>;
}
