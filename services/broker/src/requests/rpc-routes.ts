import { ErrorCode } from "@millrace/protocol";
import {
  BrokerService,
  type EnvelopeHandler,
  type Origin,
  type Route,
  RpcError,
  serveConditionalEnvelope,
  serveDuplex,
  serveEnvelope,
  serveEnvelopeStream,
  serveUnary,
} from "@millrace/rpc";
import type { Host } from "@millrace/runtime";
import type { Caller, Callers } from "@millrace/security";
import { type BackupServices, backupRoutes } from "../backup/routes.ts";
import type { MetadataCopier } from "../metadata-copy/metadata-copier.ts";
import { appendOwned, readOwned } from "../replication/coordinator-partitions.ts";
import type { ReplicaManager } from "../replication/replica-manager.ts";
import { describeLogEnds } from "../replication/replica-reports.ts";
import type { StorageAdmin } from "../replication/storage-admin.ts";
import { describeSharePartitions } from "../share/describe-share-partitions.ts";
import type { ShareRequestContext } from "../share/share-request.ts";
import type { EnvelopeServer } from "./envelope-server.ts";

/** The parts that serve clients. They exist only once a controller has admitted the broker. */
export interface ClientServices {
  readonly envelopes: EnvelopeServer;
  readonly callers: Callers;
  readonly copier: MetadataCopier;
  readonly share: ShareRequestContext["broker"];
  readonly backup: BackupServices;
}

function started<Part>(part: Part | undefined): Part {
  if (part === undefined) throw new RpcError("unavailable", "The broker has not joined its cluster yet.");
  return part;
}

/** Every gRPC method of the broker. The server listens before the broker has the parts that serve them. */
export function rpcRoutes(
  host: Host,
  getReplicas: () => ReplicaManager | undefined,
  getClientServices: () => ClientServices | undefined,
): Route[] {
  const replicas = (): ReplicaManager => started(getReplicas());
  const admin = (): StorageAdmin => replicas().storageAdmin;
  const callerOf = ({ caller }: { readonly caller: Origin | null }): Caller => {
    if (caller === null) throw new RpcError("invalid", "The request names no caller.");
    return started(getClientServices()).callers.of(caller);
  };
  const forwarded: EnvelopeHandler = (envelope, call, expiresAtMs) =>
    started(getClientServices()).envelopes.serve(envelope, call, expiresAtMs);
  return [
    serveDuplex(BrokerService.replicate, (sender) => replicas().followerSessions.accept(sender)),
    serveUnary(BrokerService.describeLogEnds, (request) => describeLogEnds(replicas(), request)),
    serveUnary(BrokerService.appendOwned, async (request) => {
      const hold = getClientServices()?.backup.backups?.participant.holdOn(request.topic);
      if (hold !== undefined) await hold;
      return { errorCode: await appendOwned(host.clock, replicas(), request) };
    }),
    serveUnary(BrokerService.readOwned, (request) => readOwned(replicas(), request)),
    serveUnary(BrokerService.describeStorage, async (request) => {
      const reply = await admin().describe(callerOf(request));
      const isOk = reply.errorCode === ErrorCode.NONE;
      return { ...reply, staleCopies: isOk ? started(getClientServices()).copier.staleCopies() : [] };
    }),
    serveUnary(BrokerService.deleteSetAside, (request) => admin().deleteSetAside(callerOf(request), request)),
    serveUnary(BrokerService.repairReplica, (request) => admin().repair(callerOf(request), request)),
    serveUnary(BrokerService.describeSharePartitions, (request) =>
      describeSharePartitions(started(getClientServices()).share, callerOf(request), request),
    ),
    ...backupRoutes(() => started(getClientServices()).backup, callerOf),
    serveEnvelope(host, forwarded),
    serveEnvelopeStream(host, forwarded),
    serveConditionalEnvelope(host, forwarded),
  ];
}
