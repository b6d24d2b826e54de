import { AlterReplicaLogDirs, ErrorCode, errorName } from "@millrace/protocol";
import { findTopic, noSuchPartition } from "../kafka/topics.ts";
import { type Code, GatewayError, succeeded } from "../messages/errors.ts";
import { noSuchBroker } from "./configs.ts";
import type { Handler } from "./handler.ts";
import { requireClusterAcl } from "./permissions.ts";

/** By Kafka's error: the code, the field at fault, and what is wrong with the broker. */
const REFUSALS: ReadonlyMap<number, readonly [Code, string, string]> = new Map([
  [ErrorCode.LOG_DIR_NOT_FOUND, ["NOT_FOUND", "path", "has no such log folder."]],
  [ErrorCode.REPLICA_NOT_AVAILABLE, ["UNAVAILABLE", "", "has not yet made its replica of the partition."]],
  [
    ErrorCode.KAFKA_STORAGE_ERROR,
    ["FAILED_PRECONDITION", "path", "has no room in that folder, or it or the replica's own has failed."],
  ],
]);

export const moveReplica: Handler<"MoveReplica"> = async (client, { brokerId, topic, partition, path }) => {
  await requireClusterAcl(client, "OPERATION_ALTER");
  if (!client.image.members("broker").has(brokerId)) throw noSuchBroker(brokerId, "brokerId");
  const known = await findTopic(client, topic);
  const state = known.partitions[partition];
  if (state === undefined) throw noSuchPartition(known, partition, "partition");
  if (!state.replicas.includes(brokerId)) {
    const message = `Broker ${brokerId} has no replica of ${topic}-${partition}, which is on ${state.replicas.join(", ")}.`;
    throw new GatewayError("NOT_FOUND", message, { field: "brokerId" });
  }
  const dirs = [{ path, topics: [{ name: topic, partitions: [partition] }] }];
  const result = (await client.send(brokerId, AlterReplicaLogDirs, { dirs })).results[0]?.partitions[0];
  const refusal = result && REFUSALS.get(result.errorCode);
  if (result !== undefined && refusal !== undefined) {
    const [code, field, problem] = refusal;
    throw new GatewayError(code, `Broker ${brokerId} ${problem}`, {
      field,
      kafkaError: errorName(result.errorCode),
    });
  }
  succeeded(result, `Broker ${brokerId}`);
  return {};
};
