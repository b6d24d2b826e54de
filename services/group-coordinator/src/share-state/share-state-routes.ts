import { ErrorCode } from "@millrace/protocol";
import {
  CoordinatorService,
  type Route,
  RpcError,
  type SharePartitionKey,
  serveUnary,
  shareStateKeyOf,
} from "@millrace/rpc";
import type { ShardRouter } from "../runtime/shard-router.ts";
import type { ShareStateShard } from "./share-state-shard.ts";

const NO_STATE = {
  generation: null,
  leaderEpoch: -1,
  startOffset: -1,
  finishedCount: 0,
  batches: [],
  hasMore: false,
};

/** The calls by which leaders and other coordinators use __share_group_state. */
export function shareStateRoutes(router: () => ShardRouter<ShareStateShard>): Route[] {
  function run<Result>(
    { key }: { readonly key: SharePartitionKey | null },
    method: "run" | "runConfirmed",
    operation: (shard: ShareStateShard, key: SharePartitionKey) => Result,
  ): Promise<Result | ErrorCode> {
    if (key === null) throw new RpcError("invalid", "The request names no share partition.");
    return router()[method](shareStateKeyOf(key), (shard) => operation(shard, key));
  }

  const errorCode = ErrorCode.NONE;
  return [
    serveUnary(CoordinatorService.readShareState, async (request) => {
      const outcome = await run(request, "runConfirmed", (shard, key) => shard.read(key, request.fromOffset));
      return typeof outcome === "number"
        ? { ...NO_STATE, errorCode: outcome }
        : { ...(outcome ?? NO_STATE), errorCode };
    }),
    serveUnary(CoordinatorService.openShareState, async (request) => {
      const outcome = await run(request, "run", (shard, key) => shard.open(key, request));
      return typeof outcome === "number"
        ? { errorCode: outcome, generation: null }
        : { errorCode, generation: outcome };
    }),
    serveUnary(CoordinatorService.writeShareState, async (request) => {
      const outcome = await run(request, "run", (shard, key) => shard.write(key, request));
      return typeof outcome === "number" ? { errorCode: outcome, isFull: false } : { errorCode, ...outcome };
    }),
    serveUnary(CoordinatorService.resetShareState, async (request) => ({
      errorCode: await run(request, "runConfirmed", (shard, key) =>
        shard.reset(key, request.startOffset, request.generation),
      ),
    })),
  ];
}
