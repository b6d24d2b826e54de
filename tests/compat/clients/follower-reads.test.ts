import { AlterPartitionReassignments } from "@millrace/protocol";
import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import { expect, onTestFinished, test } from "vitest";
import { batchOf, createTopic, produce, until, useCluster } from "../../harness/index.ts";
import { Observer } from "../../harness/observer.ts";
import { CLIENTS } from "./client.ts";

const cluster = useCluster({
  settings: { "replica.selector.class": RACK_AWARE_REPLICA_SELECTOR },
  settingsFor: (_role, id) => ({ "broker.rack": `zone-${id}` }),
});
const observer = new Observer(cluster);

async function bytesOut(brokerId, topic) {
  const sample = new RegExp(`^millrace_broker_bytes_out_total\\{.*topic="${topic}".*\\} (\\d+)`, "m");
  return Number(sample.exec(await cluster.broker(brokerId).metrics())?.[1] ?? 0);
}

test.for(CLIENTS)(
  "$name reads from the follower in its rack, and from the leader once that replica has moved away",
  async ({ name: topic, start }) => {
    const write = (value) => observer.onBroker(1, (client) => produce(client, topic, batchOf([value])));
    await observer.onBroker(1, (client) => createTopic(client, topic, { replicas: [[1, 2, 3]] }));
    await write("first");
    const program = await start([cluster.bootstrap, "consume", topic, "zone-2"]);
    onTestFinished(() => program.kill());
    const awaitRecord = (value) =>
      until(() => program.stdout.includes(`record ${value}\n`), 40_000).catch(() =>
        Promise.reject(program.failure(`never read ${value}`)),
      );
    await awaitRecord("first");
    await write("second");
    await awaitRecord("second");
    expect([await bytesOut(1, topic), await bytesOut(3, topic)]).toEqual([0, 0]);
    expect(await bytesOut(2, topic)).toBeGreaterThan(0);

    const topics = [{ name: topic, partitions: [{ partitionIndex: 0, replicas: [1, 3] }] }];
    await observer.onBroker(1, (client) =>
      client.call(AlterPartitionReassignments, 0, { topics, timeoutMs: 30_000 }),
    );
    await until(async () => (await cluster.partitions(topic))[0].replicas.length === 2);
    await write("third");
    await awaitRecord("third");
    expect(await bytesOut(1, topic)).toBeGreaterThan(0);
    expect(program.stdout.match(/^record .*/gm)).toEqual(["record first", "record second", "record third"]);
  },
);
