import {
  type Api,
  type ApiHandler,
  apiDefinerFor,
  type CallAccount,
  ErrorCode,
  errorResponse,
  type Operation,
  ResourceType,
} from "@millrace/protocol";
import type { Clock, Metrics, Random } from "@millrace/runtime";
import type { Caller, Meters } from "@millrace/security";
import type { Change } from "../active/change-queue.ts";
import type { UncleanRecoveryManager } from "../active/unclean-recovery-manager.ts";

export interface AdminContext {
  readonly caller: Caller;
  readonly account: CallAccount;
  readonly hasAuthorizer: boolean;
  readonly clock: Clock;
  readonly random: Random;
  readonly metrics: Metrics;
  readonly mutationMeters: Meters;
  /** Resolves once the change is stored and the live members have applied it, or have had time to. */
  change<Result>(change: Change<Result>): Promise<Result>;
  read<Result>(read: Change<Result>): Promise<Result>;
  readonly askLogEnds: UncleanRecoveryManager["askLogEnds"];
  /** Goes to the audit log once the change is stored. */
  audit(action: string, details: object): void;
}

export const defineAdminApi = apiDefinerFor<AdminContext>();

/** For an API that is refused as a whole unless the caller may do one operation on the cluster. */
export function defineClusterApi<Request, Response>(
  api: Api<Request, Response>,
  operation: Operation,
  handle: ApiHandler<AdminContext, Request, Response>["handle"],
): ApiHandler<AdminContext, Request, Response> {
  const access = { operation, resource: ResourceType.CLUSTER };
  return defineAdminApi(api, { versions: api.versions, access }, (request, context, version) =>
    context.caller.mayOnCluster(operation)
      ? handle(request, context, version)
      : errorResponse(api, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED),
  );
}

export const NO_AUTHORIZER = "authorizer.class.name is not set.";

/** The result of one part of a request, such as one of its topics. */
export interface Outcome {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
}

export const SUCCESS: Outcome = { errorCode: ErrorCode.NONE, errorMessage: null };

export function refuse(errorCode: ErrorCode, errorMessage: string): Outcome {
  return { errorCode, errorMessage };
}

export const TOPIC_DENIED = refuse(ErrorCode.TOPIC_AUTHORIZATION_FAILED, "Authorization failed.");
export const CLUSTER_DENIED = refuse(ErrorCode.CLUSTER_AUTHORIZATION_FAILED, "Cluster authorization failed.");
export const REPEATED_TOPIC = refuse(ErrorCode.INVALID_REQUEST, "The request names this topic twice.");
export const UNKNOWN_TOPIC = refuse(ErrorCode.UNKNOWN_TOPIC_OR_PARTITION, "There is no such topic.");
export const UNKNOWN_PARTITION = refuse(
  ErrorCode.UNKNOWN_TOPIC_OR_PARTITION,
  "There is no such topic or partition.",
);

/** The first item with each key, in order, and whether another has the same key. */
export function distinctBy<Item>(
  items: readonly Item[],
  keyOf: (item: Item) => string,
): { item: Item; isRepeated: boolean }[] {
  const byKey = new Map<string, { item: Item; isRepeated: boolean }>();
  for (const item of items) {
    const first = byKey.get(keyOf(item));
    if (first === undefined) byKey.set(keyOf(item), { item, isRepeated: false });
    else first.isRepeated = true;
  }
  return [...byKey.values()];
}

/** For what a service of release 0.1.0 would silently leave unapplied. */
export const NOT_UPGRADED = refuse(
  ErrorCode.UNSUPPORTED_VERSION,
  "This needs every service to be newer than release 0.1.0. Finish the upgrade first.",
);
