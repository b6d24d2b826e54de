import { ErrorCode, HandlerTable, withMemoryLimit } from "@millrace/protocol";
import { alterClientQuotas } from "./alter-client-quotas.ts";
import { alterConfigs } from "./alter-configs.ts";
import { alterPartitionReassignments } from "./alter-partition-reassignments.ts";
import { alterUserScramCredentials } from "./alter-user-scram-credentials.ts";
import type { AdminContext } from "./context.ts";
import { createAcls } from "./create-acls.ts";
import { createPartitions } from "./create-partitions.ts";
import { createTopics } from "./create-topics.ts";
import { createDelegationToken, expireDelegationToken, renewDelegationToken } from "./delegation-tokens.ts";
import { deleteAcls } from "./delete-acls.ts";
import { deleteTopics } from "./delete-topics.ts";
import { electLeaders } from "./elect-leaders.ts";
import { incrementalAlterConfigs } from "./incremental-alter-configs.ts";
import { listPartitionReassignments } from "./list-partition-reassignments.ts";

/** The Kafka APIs that brokers forward to the controller. */
export const CONTROLLER_HANDLERS = new HandlerTable<AdminContext>(
  [
    alterClientQuotas,
    alterConfigs,
    alterPartitionReassignments,
    alterUserScramCredentials,
    createAcls,
    createDelegationToken,
    createPartitions,
    createTopics,
    deleteAcls,
    deleteTopics,
    electLeaders,
    expireDelegationToken,
    incrementalAlterConfigs,
    listPartitionReassignments,
    renewDelegationToken,
  ].map((handler) => withMemoryLimit(handler, ErrorCode.REQUEST_TIMED_OUT)),
);
