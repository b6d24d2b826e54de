import { ErrorCode } from "@millrace/protocol";
import {
  CoordinatorService,
  handleEnvelope,
  type Route,
  RpcError,
  serveEnvelope,
  serveUnary,
} from "@millrace/rpc";
import type { Host } from "@millrace/runtime";
import { type Callers, INTERNAL_CALLER } from "@millrace/security";
import { describeRebalance } from "./apis/describe-rebalance.ts";
import { COORDINATOR_HANDLERS } from "./apis/handlers.ts";
import { type Coordinator, NO_DEADLINE } from "./coordinator.ts";
import { shareStateRoutes } from "./share-state/share-state-routes.ts";
import { verifyLocally } from "./transactions/verification.ts";

/** The server listens before there is a coordinator, because joining the cluster takes its port. */
export function coordinatorRoutes(
  host: Host,
  callers: Callers,
  current: () => Coordinator | undefined,
): Route[] {
  const coordinator = (): Coordinator => {
    const found = current();
    if (found === undefined) throw new RpcError("unavailable", "the coordinator is starting");
    return found;
  };
  return [
    serveEnvelope(host, async (envelope, _call, expiresAtMs) => {
      if (coordinator().isFenced(envelope))
        throw new RpcError("unavailable", "the call is from an older epoch");
      const context = coordinator().contextFor(callers.of(envelope), expiresAtMs);
      try {
        return { body: await handleEnvelope(COORDINATOR_HANDLERS, envelope, context), position: null };
      } finally {
        context.account.close();
      }
    }),
    serveUnary(CoordinatorService.verifyTransaction, (request) =>
      verifyLocally(coordinator().contextFor(INTERNAL_CALLER, NO_DEADLINE).transactions, request),
    ),
    ...shareStateRoutes(() => coordinator().contextFor(INTERNAL_CALLER, NO_DEADLINE).shareStates),
    serveUnary(CoordinatorService.checkShareGroup, async ({ key }) => {
      if (key === null) throw new RpcError("invalid", "The request names no share partition.");
      const { groups } = coordinator().contextFor(INTERNAL_CALLER, NO_DEADLINE);
      return {
        errorCode: await groups.run(key.groupId, (shard) => {
          const group = shard.shareGroup(key.groupId);
          const isListed = key.partition < (group?.stateTopics.get(key.topicId)?.partitions.length ?? 0);
          return isListed && !group?.isHeld ? ErrorCode.NONE : ErrorCode.GROUP_ID_NOT_FOUND;
        }),
      };
    }),
    serveUnary(CoordinatorService.describeRebalance, ({ groupId, principal, clientAddress }) => {
      const caller = callers.of({ principal, clientAddress, clientId: "" });
      return describeRebalance(groupId, coordinator().contextFor(caller, NO_DEADLINE));
    }),
  ];
}
