import { afterAll, beforeAll, expect, test } from "vitest";
import { type AnyMessage, Grpc, numbered, Subscriber, textsOf } from "../../cluster/gateway/clients.ts";
import { until, useCluster } from "../../harness/index.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import { startJava, TOOLS } from "../../harness/java/index.ts";
import { startKcat } from "../../harness/kcat.ts";

const cluster = useCluster({
  brokers: 1,
  gateways: 1,
  settings: {
    "gateway.heartbeat.interval.ms": 100,
    "group.consumer.min.heartbeat.interval.ms": 100,
    "group.consumer.heartbeat.interval.ms": 100,
  },
});
let api: Grpc;
beforeAll(async () => {
  await ensureDebianPackage("kcat");
  api = new Grpc(cluster.gateway.grpc);
});
afterAll(() => api.client.close());

const JAVA_ASSIGNORS: Record<string, string> = {
  "cooperative-sticky": "CooperativeSticky",
  range: "Range",
  roundrobin: "RoundRobin",
};
const OUR_ASSIGNORS: Record<string, string> = {
  "cooperative-sticky": "COOPERATIVE_STICKY",
  range: "RANGE",
  roundrobin: "ROUND_ROBIN",
  uniform: "UNIFORM",
};

/** Each reads the topic in the group of the same name, and prints a line for each record. */
const PEERS = {
  async java(name: string, assignor: string) {
    const classic = [
      `partition.assignment.strategy=org.apache.kafka.clients.consumer.${JAVA_ASSIGNORS[assignor]}Assignor`,
      "heartbeat.interval.ms=100",
    ];
    const properties = assignor === "uniform" ? ["group.protocol=consumer"] : classic;
    const args = [
      "--bootstrap-server",
      cluster.bootstrap,
      "--topic",
      name,
      "--group",
      name,
      "--from-beginning",
    ];
    const java = await startJava(TOOLS.consoleConsumer, [
      ...args,
      ...properties.flatMap((property) => ["--command-property", property]),
    ]);
    return { output: () => java.stdout, stop: () => java.stop() };
  },
  async kcat(name: string, assignor: string) {
    const properties = [
      `partition.assignment.strategy=${assignor}`,
      "heartbeat.interval.ms=100",
      "auto.offset.reset=earliest",
    ];
    const kcat = startKcat(["-b", cluster.bootstrap, "-u", "-G", name, name], properties);
    return { output: () => kcat.stdout, stop: () => kcat.stop() };
  },
};

test.for([
  ["java", "cooperative-sticky", "stream"],
  ["java", "cooperative-sticky", "peer"],
  ["kcat", "cooperative-sticky", "stream"],
  ["kcat", "cooperative-sticky", "peer"],
  ["java", "range", "stream"],
  ["kcat", "roundrobin", "peer"],
  ["java", "uniform", "stream"],
] as const)(
  "a stream shares a group with %s under %s when the %s comes first",
  async ([kind, assignor, leader], { onTestFinished }) => {
    const name = `${kind}-${assignor}-${leader}`;
    await api.call("CreateTopic", { topic: name, partitionCount: 4 });
    const shared = (sizes: string) =>
      until(async () => {
        const { groups } = await api.call("ListGroups", { states: ["Stable"], includeDetails: true });
        return (
          groups
            .find((group: AnyMessage) => group.name === name)
            ?.members.map(({ partitions }: AnyMessage) => partitions.length)
            .join() === sizes
        );
      });
    const groupProtocol = assignor === "uniform" ? "GROUP_PROTOCOL_CONSUMER" : "GROUP_PROTOCOL_CLASSIC";
    const subscribe = () =>
      new Subscriber(api, {
        group: name,
        topics: [name],
        groupProtocol,
        assignor: `ASSIGNOR_${OUR_ASSIGNORS[assignor]}`,
      });

    const early = leader === "stream" ? subscribe() : undefined;
    if (early) await shared("4");
    const peer = await PEERS[kind](name, assignor);
    onTestFinished(async () => void (await peer.stop()));
    if (!early) await shared("4");
    const ours = early ?? subscribe();
    await shared("2,2");

    for (const partition of [0, 1, 2, 3]) await api.produce(name, [String(partition)], partition);
    const theirs = () => peer.output().match(/^\d$/gm) ?? [];
    await until(() => theirs().length >= 2 && ours.records.length >= 2);
    expect([...theirs(), ...textsOf(ours.records)].sort()).toEqual(numbered(4));
    const revoked = ours.events.flatMap((event) => event.revoked?.partitions ?? []);
    if (["cooperative-sticky", "uniform"].includes(assignor)) expect(revoked).toHaveLength(early ? 2 : 0);
    await ours.leave();
    await shared("4");
  },
);
