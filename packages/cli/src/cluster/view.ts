import { type ClusterImage, NOBODY, OFFSETS_TOPIC, type Role, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import type { ClusterView } from "./runner.ts";

export function viewOf(
  image: ClusterImage | undefined,
  role: Role,
  id: number,
  topic?: string,
): ClusterView | undefined {
  if (image === undefined) return undefined;
  const names = [OFFSETS_TOPIC, TRANSACTIONS_TOPIC, ...(topic === undefined ? [] : [topic])];
  const partitions = [...image.topics.values()].flatMap((each) => each.partitions);
  return {
    position: `${image.position.controllerEpoch}:${image.position.sequence}`,
    controllerId: image.controllerId,
    endpoints: image.members(role).get(id)?.endpoints ?? [],
    brokerIds: [...image.members("broker").keys()],
    topics: names.map((name) => ({ name, partitions: image.topics.get(name)?.partitions ?? [] })),
    leaderlessPartitions: partitions.filter(({ leader }) => leader === NOBODY).length,
  };
}
