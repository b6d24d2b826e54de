import { OFFSETS_TOPIC, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import * as apis from "@millrace/protocol";
import {
  type Access,
  type Api,
  type ApiHandler,
  Operation,
  type Permission,
  ResourceType,
} from "@millrace/protocol";
import { toController } from "../forwarding/to-controller.ts";
import { type OwnerOptions, REBALANCE_TIMEOUT_MS, toOwner } from "../forwarding/to-coordinator.ts";
import { defineApi, type RequestContext } from "./request-context.ts";

// These APIs pass through whole. The service that handles each one also checks its ACLs.

const { READ, WRITE, CREATE, DELETE, ALTER, DESCRIBE, ALTER_CONFIGS } = Operation;

const topic = (operation: Operation): Permission => ({ operation, resource: ResourceType.TOPIC });
const group = (operation: Operation): Permission => ({ operation, resource: ResourceType.GROUP });
const cluster = (operation: Operation): Permission => ({ operation, resource: ResourceType.CLUSTER });
const transaction: Permission = { operation: WRITE, resource: ResourceType.TRANSACTIONAL_ID };

function ofController<Request extends object, Response>(
  api: Api<Request, Response>,
  access: Access,
): ApiHandler<RequestContext> {
  return defineApi(api, { versions: api.versions, access }, toController(api));
}

function ofGroup<Request extends { groupId: string }, Response>(
  api: Api<Request, Response>,
  access: Access,
  options?: OwnerOptions<Request>,
): ApiHandler<RequestContext> {
  return defineApi(
    api,
    { versions: api.versions, access },
    toOwner(api, OFFSETS_TOPIC, (request) => request.groupId, options),
  );
}

function ofTransaction<Request, Response>(
  api: Api<Request, Response>,
  access: Access,
  idOf: (request: Request) => string,
): ApiHandler<RequestContext> {
  return defineApi(
    api,
    { versions: api.versions, access },
    toOwner(api, TRANSACTIONS_TOPIC, idOf, { isFenced: true }),
  );
}

/** A late call that goes by an instance id would remove whichever process has that id by then. */
const isStatic = ({ groupInstanceId }: { groupInstanceId: string | null }): boolean =>
  groupInstanceId !== null;

export const FORWARDED: readonly ApiHandler<RequestContext>[] = [
  ofGroup(apis.JoinGroup, group(READ), { timeoutMs: REBALANCE_TIMEOUT_MS, isFenced: isStatic }),
  ofGroup(apis.SyncGroup, group(READ), { timeoutMs: REBALANCE_TIMEOUT_MS }),
  ofGroup(apis.Heartbeat, group(READ)),
  ofGroup(apis.LeaveGroup, group(READ), {
    outlivesClient: true,
    isFenced: ({ members }) => members.some(isStatic),
  }),
  ofGroup(apis.OffsetCommit, [group(READ), topic(READ)], { outlivesClient: true, isFenced: true }),
  ofGroup(apis.OffsetDelete, [group(DELETE), topic(READ)], { isFenced: true }),
  ofGroup(apis.TxnOffsetCommit, [transaction, group(READ), topic(READ)], { isFenced: true }),

  ofTransaction(
    apis.AddPartitionsToTxn,
    [transaction, topic(WRITE)],
    (request) => request.v3AndBelowTransactionalId,
  ),
  ofTransaction(apis.AddOffsetsToTxn, [transaction, group(READ)], (request) => request.transactionalId),
  ofTransaction(apis.EndTxn, transaction, (request) => request.transactionalId),

  ofController(apis.CreateTopics, [cluster(CREATE), topic(CREATE)]),
  ofController(apis.DeleteTopics, [cluster(DELETE), topic(DELETE)]),
  ofController(apis.CreatePartitions, topic(ALTER)),
  ofController(apis.AlterConfigs, [topic(ALTER_CONFIGS), cluster(ALTER_CONFIGS)]),
  ofController(apis.IncrementalAlterConfigs, [topic(ALTER_CONFIGS), cluster(ALTER_CONFIGS)]),
  ofController(apis.ElectLeaders, cluster(ALTER)),
  ofController(apis.AlterPartitionReassignments, cluster(ALTER)),
  ofController(apis.ListPartitionReassignments, cluster(DESCRIBE)),
  ofController(apis.CreateAcls, cluster(ALTER)),
  ofController(apis.DeleteAcls, cluster(ALTER)),
  ofController(apis.AlterClientQuotas, cluster(ALTER_CONFIGS)),
  ofController(apis.AlterUserScramCredentials, cluster(ALTER)),
];
