/** What doctor can ask of an operator after a recovery. The checks at the end show whether that lost anything. */
import { NOBODY } from "@millrace/metadata";
import { AlterConfigs, ElectLeaders, ResourceType } from "@millrace/protocol";
import type { Caller } from "@millrace/security";
import type { Client } from "./world/client.ts";
import type { Cluster } from "./world/cluster.ts";

const OPERATOR = { mayOnCluster: () => true, audit: () => {} } as unknown as Caller;

/** A power cut can take the folders of a partition with no record, and then no recovery can know that it had none. */
export async function electWhereNoLogWasFound(cluster: Cluster, admin: Client): Promise<void> {
  for (const { topic, state } of cluster.partitions()) {
    const absent = state.missing.filter((each) => each.cause === "absent" && each.lastWholeEpoch === -1);
    // The same holds if the replicas that were in sync have lost their folders, and the others' logs are empty.
    const isEmpty = (id: number): boolean =>
      cluster.broker(id).service !== undefined && !cluster.log(id, topic.name, state.index)?.endOffset;
    const isMissing = (id: number): boolean => state.missing.some(({ brokerId }) => brokerId === id);
    const hasOnlyEmptyLogs =
      state.lastKnown.length > 0 && state.lastKnown.every(isMissing) && state.replicas.every(isEmpty);
    if (state.leader !== NOBODY || !(absent.length === state.replicas.length || hasOnlyEmptyLogs)) continue;
    cluster.world.note(`** elect a leader of ${topic.name}-${state.index}, of which no log was found`);
    const topicPartitions = [{ topic: topic.name, partitions: [state.index] }];
    await admin.send(ElectLeaders, 2, { electionType: 1, topicPartitions, timeoutMs: 2000 });
  }
}

/** The longest log leads after a recovery, and a bit may have flipped in a batch that only it has. */
export async function repairLoneLeaders(cluster: Cluster): Promise<void> {
  for (const { topic, state } of cluster.partitions()) {
    const { leader, isr, index } = state;
    if (leader === NOBODY || isr.length > 1 || !cluster.log(leader, topic.name, index)?.damage) continue;
    cluster.world.note(`** repair ${topic.name}-${index}`);
    const request = { caller: null, topic: topic.name, partition: index, execute: true };
    await cluster.broker(leader).service?.replicas.storageAdmin?.repair(OPERATOR, request);
  }
}

/** A topic that is newer than every copy is recovered without its configs. Returns the way to set them again. */
export function rememberConfigs(cluster: Cluster, admin: Client): () => Promise<void> {
  const names = [...(cluster.image?.topics.keys() ?? [])];
  const before = names.map((name) => [name, cluster.image?.config("topics", name) ?? {}] as const);
  return async () => {
    for (const [resourceName, values] of before) {
      const now = cluster.image?.config("topics", resourceName);
      if (now?.["retention.ms"] !== "-1" || values["retention.ms"] === "-1") continue;
      cluster.world.note(`** set the configs of ${resourceName} again`);
      const configs = Object.entries(values).map(([name, value]) => ({ name, value }));
      await admin.send(AlterConfigs, 1, {
        resources: [{ resourceType: ResourceType.TOPIC, resourceName, configs }],
      });
    }
  };
}
