import {
  AlterReplicaLogDirs,
  DescribeLogDirs,
  Fetch,
  IncrementalAlterConfigs,
  Produce,
} from "@millrace/protocol";
import { until } from "../../../harness/index.ts";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { BROKER, batch, fetching, newTopic, producing } from "./requests.ts";

const moving = (path: string, name: string, partitions = [0]): object => ({
  dirs: [{ path, topics: [{ name, partitions }] }],
});

/** Broker 1's folders, with the one that holds the topic's first partition first. */
async function foldersOf(
  recorder: RecordingClient,
  topic: string,
): Promise<{ path: string; replicas: object[] }[]> {
  const { results } = await recorder.call(DescribeLogDirs, { topics: [{ topic, partitions: [0] }] });
  return results
    .map(({ logDir, topics }) => {
      const replicas = topics.flatMap(({ partitions }) => partitions);
      return { path: logDir, replicas, isCurrent: replicas.some(({ isFutureKey }) => !isFutureKey) };
    })
    .sort((a, b) => Number(b.isCurrent) - Number(a.isCurrent));
}

function throttle(recorder: RecordingClient, value: string): Promise<unknown> {
  const configs = [{ name: "replica.alter.log.dirs.io.max.bytes.per.second", value }];
  return recorder.ask("a throttle", IncrementalAlterConfigs, {
    resources: [{ resourceType: BROKER, resourceName: "1", configs }],
  });
}

/** These need two brokers with two log folders each. */
export const LOG_DIRS: Scripts = {
  async "moving a replica to another log folder"(recorder) {
    const topic = await newTopic(recorder, "between-disks", {}, [[1], [2]]);
    const { name } = topic;
    await recorder.call(Produce, producing(topic, batch(3)));
    await throttle(recorder, "100000000");
    for (const version of versionsOf(AlterReplicaLogDirs)) {
      const [here = "", there = ""] = (await foldersOf(recorder, name)).map(({ path }) => path);
      const probe = (step: string, request: object): Promise<void> =>
        recorder.probe(step, AlterReplicaLogDirs, request, version);
      await probe("nothing", {});
      await probe("an unknown folder", moving("/no/such/folder", name));
      await probe("a relative path", moving("data", name));
      await probe("an unknown topic", moving(there, "missing"));
      await probe("an unknown partition", moving(there, name, [9]));
      await probe("another broker's partition", moving(there, name, [1]));
      await probe("its own folder", moving(here, name));
      await probe("the other folder", moving(there, name));
      await until(async () => (await foldersOf(recorder, name))[0]?.path === there);
      const replicas = (await foldersOf(recorder, name)).map((folder) => folder.replicas);
      recorder.note("after a move", AlterReplicaLogDirs, version, { replicas });
      await recorder.probe("after a move", Produce, producing(topic, batch(1)));
      await recorder.probe("after a move", Fetch, fetching(topic, [{}]));
    }
  },
};
