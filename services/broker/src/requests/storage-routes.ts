import { ErrorCode } from "@millrace/protocol";
import { BrokerService, type Origin, type Route, RpcError, serveUnary } from "@millrace/rpc";
import type { Caller, Callers } from "@millrace/security";
import type { StaleCopy } from "../metadata-copy/copy-writer.ts";
import type { StorageAdmin } from "../replication/ports.ts";

export interface StorageServer {
  readonly admin: StorageAdmin;
  readonly callers: Callers;
  staleCopies(): StaleCopy[];
}

/** `current` gives nothing until the broker has joined its cluster. */
export function storageRoutes(current: () => StorageServer | undefined): Route[] {
  const serving =
    <Request extends { readonly caller: Origin | null }, Response>(
      handle: (server: StorageServer, caller: Caller, request: Request) => Promise<Response>,
    ) =>
    (request: Request): Promise<Response> => {
      const server = current();
      if (server === undefined)
        throw new RpcError("unavailable", "The broker has not joined its cluster yet.");
      if (request.caller === null) throw new RpcError("invalid", "The request names no caller.");
      return handle(server, server.callers.of(request.caller), request);
    };
  return [
    serveUnary(
      BrokerService.describeStorage,
      serving(async ({ admin, staleCopies }, caller) => {
        const reply = await admin.describe(caller);
        return { ...reply, staleCopies: reply.errorCode === ErrorCode.NONE ? staleCopies() : [] };
      }),
    ),
    serveUnary(
      BrokerService.deleteSetAside,
      serving(({ admin }, caller, request) => admin.deleteSetAside(caller, request)),
    ),
    serveUnary(
      BrokerService.repairReplica,
      serving(({ admin }, caller, request) => admin.repair(caller, request)),
    ),
  ];
}
