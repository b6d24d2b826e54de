import type { Api } from "../api.ts";
import type { Input } from "../codec/struct.ts";
import { ADMIN_REFUSALS } from "./admin.ts";
import { DATA_REFUSALS } from "./data.ts";
import { GROUP_REFUSALS } from "./groups.ts";
import type { Refusal } from "./refusal.ts";
import { SECURITY_REFUSALS } from "./security.ts";
import { TRANSACTION_REFUSALS } from "./transactions.ts";

const REFUSALS: ReadonlyMap<number, Refusal> = new Map(
  [DATA_REFUSALS, GROUP_REFUSALS, TRANSACTION_REFUSALS, ADMIN_REFUSALS, SECURITY_REFUSALS]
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
  const entry = REFUSALS.get(api.key);
  if (entry === undefined) throw new Error(`${api.name} has no error response`);
  return entry.build(request, { errorCode, errorMessage }, version) as Input<Response>;
}
