import { OFFSETS_TOPIC, type TopicPartition } from "@millrace/metadata";
import { CLUSTER_NAME, ErrorCode, errorResponse, isRetriable, WriteTxnMarkers } from "@millrace/protocol";
import type { Marker } from "../runtime/shard.ts";
import { ACT_FOR_CLUSTER, ALTER_CLUSTER, type CallContext, defineApi, may, maySee } from "./context.ts";

/** For __consumer_offsets only, to which none but the owner appends. Brokers write all other markers. */
export const writeTxnMarkers = defineApi(
  WriteTxnMarkers,
  { versions: [0, 2], access: [ALTER_CLUSTER, ACT_FOR_CLUSTER] },
  async (request, context) => {
    const { caller } = context;
    if (!maySee(caller, ALTER_CLUSTER, CLUSTER_NAME) && !may(caller, ACT_FOR_CLUSTER, CLUSTER_NAME)) {
      return errorResponse(WriteTxnMarkers, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    }
    const markers = request.markers.map(async ({ transactionResult, topics, ...fields }) => {
      const marker = { ...fields, isCommit: transactionResult };
      const results = topics.map(async ({ name, partitionIndexes }) => {
        const partitions = partitionIndexes.map(async (partition) => ({
          partitionIndex: partition,
          errorCode: await write(marker, { topic: name, partition }, context),
        }));
        return { name, partitions: await Promise.all(partitions) };
      });
      return { producerId: marker.producerId, topics: await Promise.all(results) };
    });
    return { markers: await Promise.all(markers) };
  },
);

async function write(
  marker: Marker,
  { topic, partition }: TopicPartition,
  { groups, image }: CallContext,
): Promise<ErrorCode> {
  if (topic !== OFFSETS_TOPIC || !image.partition(topic, partition))
    return ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
  const errorCode = await groups.runAt(partition, (shard) => shard.writeMarker(marker));
  // Its callers think that they speak to a leader.
  return isRetriable(errorCode) ? ErrorCode.NOT_LEADER_OR_FOLLOWER : errorCode;
}
