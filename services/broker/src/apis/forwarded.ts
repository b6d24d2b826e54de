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
import { type ByKeyOptions, REBALANCE_TIMEOUT_MS, toCoordinatorByKey } from "../forwarding/to-coordinator.ts";
import { defineApi, type RequestContext } from "./request-context.ts";

// These APIs pass through whole. The service that handles each one also checks its ACLs.

const { READ, WRITE, CREATE, DELETE, ALTER, DESCRIBE, ALTER_CONFIGS } = Operation;

const topic = (operation: Operation): Permission => ({ operation, resource: ResourceType.TOPIC });
const group = (operation: Operation): Permission => ({ operation, resource: ResourceType.GROUP });
const cluster = (operation: Operation): Permission => ({ operation, resource: ResourceType.CLUSTER });
const transaction: Permission = { operation: WRITE, resource: ResourceType.TRANSACTIONAL_ID };

function controllerApi<Request extends object, Response>(
  api: Api<Request, Response>,
  access: Access,
): ApiHandler<RequestContext> {
  return defineApi(api, { versions: api.versions, access }, toController(api));
}

function groupApi<Request extends { groupId: string }, Response>(
  api: Api<Request, Response>,
  access: Access,
  options?: ByKeyOptions<Request>,
): ApiHandler<RequestContext> {
  return defineApi(
    api,
    { versions: api.versions, access },
    toCoordinatorByKey(api, OFFSETS_TOPIC, (request) => request.groupId, options),
  );
}

function transactionApi<Request, Response>(
  api: Api<Request, Response>,
  access: Access,
  idOf: (request: Request) => string,
): ApiHandler<RequestContext> {
  return defineApi(
    api,
    { versions: api.versions, access },
    toCoordinatorByKey(api, TRANSACTIONS_TOPIC, idOf, { isFenced: true }),
  );
}

/** A late call that goes by an instance id would remove whichever process has that id by then. */
const isStatic = ({ groupInstanceId }: { groupInstanceId: string | null }): boolean =>
  groupInstanceId !== null;

export const FORWARDED: readonly ApiHandler<RequestContext>[] = [
  groupApi(apis.JoinGroup, group(READ), { timeoutMs: REBALANCE_TIMEOUT_MS, isFenced: isStatic }),
  groupApi(apis.SyncGroup, group(READ), { timeoutMs: REBALANCE_TIMEOUT_MS }),
  groupApi(apis.Heartbeat, group(READ)),
  groupApi(apis.LeaveGroup, group(READ), {
    outlivesClient: true,
    isFenced: ({ members }) => members.some(isStatic),
  }),
  // A late heartbeat would report what the member owned then, and so release partitions that it owns now.
  groupApi(apis.ConsumerGroupHeartbeat, [group(READ), topic(DESCRIBE)], {
    outlivesClient: true,
    isFenced: true,
  }),
  groupApi(apis.ShareGroupHeartbeat, [group(READ), topic(DESCRIBE)], { outlivesClient: true }),
  groupApi(apis.AlterShareGroupOffsets, [group(READ), topic(READ)], { isFenced: true }),
  groupApi(apis.DeleteShareGroupOffsets, [group(DELETE), topic(READ)], { isFenced: true }),
  groupApi(apis.OffsetCommit, [group(READ), topic(READ)], { outlivesClient: true, isFenced: true }),
  groupApi(apis.OffsetDelete, [group(DELETE), topic(READ)], { isFenced: true }),
  groupApi(apis.TxnOffsetCommit, [transaction, group(READ), topic(READ)], { isFenced: true }),

  transactionApi(apis.AddOffsetsToTxn, [transaction, group(READ)], (request) => request.transactionalId),
  transactionApi(apis.EndTxn, transaction, (request) => request.transactionalId),

  controllerApi(apis.CreateTopics, [cluster(CREATE), topic(CREATE)]),
  controllerApi(apis.DeleteTopics, [cluster(DELETE), topic(DELETE)]),
  controllerApi(apis.CreatePartitions, topic(ALTER)),
  controllerApi(apis.AlterConfigs, [topic(ALTER_CONFIGS), group(ALTER_CONFIGS), cluster(ALTER_CONFIGS)]),
  controllerApi(apis.ElectLeaders, cluster(ALTER)),
  controllerApi(apis.AlterPartitionReassignments, cluster(ALTER)),
  controllerApi(apis.ListPartitionReassignments, cluster(DESCRIBE)),
  controllerApi(apis.CreateAcls, cluster(ALTER)),
  controllerApi(apis.DeleteAcls, cluster(ALTER)),
  controllerApi(apis.AlterClientQuotas, cluster(ALTER_CONFIGS)),
  controllerApi(apis.AlterUserScramCredentials, cluster(ALTER)),
];
