/** What the scenarios of tiered storage share. */
import { Fetch, IncrementalAlterConfigs, ListOffsets } from "@millrace/protocol";
import { dataPrefix } from "@millrace/remote";
import { latestManifest } from "../tiering-checks.ts";
import { entriesOf } from "../workloads/final-logs.ts";
import { inScenario, PARTITION, type ScenarioOptions } from "./scenario.ts";

type Scenario = Parameters<Parameters<typeof inScenario>[1]>[0];

export function inTieredScenario(
  options: ScenarioOptions,
  script: (scenario: Scenario) => Promise<void>,
): () => Promise<void> {
  const settings = {
    "remote.log.manager.task.interval.ms": 200,
    "log.retention.check.interval.ms": 200,
    "replica.lag.time.max.ms": 1000,
    ...options.settings,
  };
  const configs = { "remote.storage.enable": "true", "local.retention.ms": "300", ...options.configs };
  return inScenario({ ...options, settings, configs, hasBucket: true }, script);
}

export function valuesOf(count: number, from = 0): string[] {
  return Array.from({ length: count }, (_, index) => `value ${from + index}`);
}

/** Waits until the running replicas have no record of their own left. */
export function whenAllRemote(scenario: Scenario): Promise<void> {
  return scenario.until(() =>
    scenario.state.replicas.every((id) => scenario.log(id)?.localStartOffset === scenario.log(id)?.endOffset),
  );
}

export function idOf({ cluster }: Scenario): { topicId: string; partition: number } {
  return { topicId: cluster.image?.topics.get(PARTITION.topic)?.id ?? "", partition: PARTITION.partition };
}

export function manifestOf(scenario: Scenario): ReturnType<typeof latestManifest> {
  return scenario.cluster.bucket && latestManifest(scenario.cluster.bucket, idOf(scenario));
}

export function dataKeys(scenario: Scenario): string[] {
  const prefix = dataPrefix(idOf(scenario));
  return [...(scenario.cluster.bucket?.objects.keys() ?? [])].filter((key) => key.startsWith(prefix)).sort();
}

export async function offsetAt({ client, state }: Scenario, timestamp: number): Promise<unknown> {
  const topics = [{ name: PARTITION.topic, partitions: [{ partitionIndex: 0, timestamp }] }];
  const reply = await client.send(ListOffsets, 11, { replicaId: -1, topics, timeoutMs: 1000 }, state.leader);
  const found = reply?.topics[0]?.partitions[0];
  return found?.errorCode === 0 ? found.offset : { errorCode: found?.errorCode };
}

/** One fetch that allows no wait. For each topic it gives the values, the broker to go to, or the error. */
export async function fetchOnce(
  { client, state }: Scenario,
  offsets: Record<string, number>,
  { brokerId = state.leader, rackId = "" } = {},
): Promise<unknown[]> {
  const topics = Object.entries(offsets).map(([topic, fetchOffset]) => ({
    topic,
    partitions: [{ partition: 0, fetchOffset, partitionMaxBytes: 4096 }],
  }));
  const reply = await client.send(Fetch, 12, { rackId, maxWaitMs: 0, minBytes: 1, topics }, brokerId);
  return (reply?.responses ?? []).flatMap(({ topic, partitions }) =>
    partitions.map((data) => {
      if (data.errorCode !== 0) return { errorCode: data.errorCode };
      if (data.preferredReadReplica >= 0) return { goTo: data.preferredReadReplica };
      return entriesOf(data, offsets[topic] ?? 0).entries.map(({ value }) => value);
    }),
  );
}

/** Gives the error's message, if there is one. */
export async function configure(
  { client, state }: Scenario,
  values: Record<string, string>,
  { resourceType = 2, resourceName = PARTITION.topic } = {},
): Promise<string | undefined> {
  const configs = Object.entries(values).map(([name, value]) => ({ name, value }));
  const reply = await client.send(
    IncrementalAlterConfigs,
    1,
    { resources: [{ resourceType, resourceName, configs }] },
    state.leader,
  );
  const [response] = reply?.responses ?? [];
  return response?.errorCode === 0 ? undefined : (response?.errorMessage ?? "no reply");
}
