import { errorResponse, ListPartitionReassignments, Operation, ResourceType } from "@millrace/protocol";
import { without } from "../partitions/broker-ids.ts";
import { isReassigning } from "../partitions/reassignment.ts";
import { CLUSTER_DENIED, defineAdminApi, SUCCESS } from "./context.ts";

export const listPartitionReassignments = defineAdminApi(
  ListPartitionReassignments,
  {
    versions: ListPartitionReassignments.versions,
    access: { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER },
  },
  (request, context) => {
    const { errorCode, errorMessage } = CLUSTER_DENIED;
    if (!context.caller.mayOnCluster(Operation.DESCRIBE))
      return errorResponse(ListPartitionReassignments, request, errorCode, errorMessage);
    return context.read((state) => {
      const wanted = request.topics?.map(({ name, partitionIndexes }) => ({
        name,
        partitions: partitionIndexes.flatMap((index) => state.topics.get(name)?.partitions[index] ?? []),
      })) ?? [...state.topics.values()];
      const topics = wanted.map(({ name, partitions }) => ({
        name,
        partitions: partitions.filter(isReassigning).map(({ index, replicas, adding, removing }) => ({
          partitionIndex: index,
          replicas,
          addingReplicas: without(adding, removing),
          removingReplicas: removing,
        })),
      }));
      return { ...SUCCESS, topics: topics.filter(({ partitions }) => partitions.length > 0) };
    });
  },
);
