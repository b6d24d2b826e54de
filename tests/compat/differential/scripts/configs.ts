import { AlterConfigs, DescribeConfigs, IncrementalAlterConfigs } from "@millrace/protocol";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { BROKER, configList, newTopic, TOPIC } from "./requests.ts";

const [SET, DELETE, APPEND, SUBTRACT] = [0, 1, 2, 3];
const BROKER_LOGGER = 8;
const READ_BY_TOOLS = [
  "default.replication.factor",
  "num.partitions",
  "delete.topic.enable",
  "message.max.bytes",
  "min.insync.replicas",
  "auto.create.topics.enable",
  "log.retention.ms",
  "log.retention.hours",
  "log.cleanup.policy",
  "log.segment.bytes",
  "compression.type",
];
const ODD_VALUES = [
  "",
  " 7 ",
  "-2",
  "-1",
  "0",
  "1",
  "0.5",
  "1048576",
  "2147483648",
  "9223372036854775807",
  "9223372036854775808",
  "TRUE",
  "false",
  "*",
  "0:1",
  "gzip",
  "LogAppendTime",
  "compact, delete",
  "delete,delete",
];

type Resource = { resourceType: number; resourceName: string };
const topicNamed = (resourceName: string): Resource => ({ resourceType: TOPIC, resourceName });
const brokerNamed = (resourceName: string): Resource => ({ resourceType: BROKER, resourceName });

function show(
  recorder: RecordingClient,
  step: string,
  resource: Resource,
  configurationKeys: string[] | null,
): Promise<void> {
  return recorder.probe(step, DescribeConfigs, {
    resources: [{ ...resource, configurationKeys }],
    includeSynonyms: true,
  });
}

function edit(
  recorder: RecordingClient,
  resource: Resource,
  configOperation: number,
  name: string,
  value: string | null,
  version = 1,
): Promise<void> {
  const step = `${["set", "delete", "append", "subtract"][configOperation] ?? "operation 9"} ${name}=${value} on "${resource.resourceName}"`;
  return recorder.probe(
    step,
    IncrementalAlterConfigs,
    { resources: [{ ...resource, configs: [{ name, value, configOperation }] }] },
    version,
  );
}

export const CONFIGS: Scripts = {
  async "describing configs"(recorder) {
    const topic = topicNamed((await newTopic(recorder, "shown", { "segment.ms": "60000" })).name);
    await recorder.probeEachVersion("a topic", DescribeConfigs, {
      resources: [{ ...topic, configurationKeys: null }],
      includeSynonyms: true,
      includeDocumentation: true,
    });
    for (const configurationKeys of [["segment.ms", "nonsense"], []])
      await recorder.probeEachVersion(`keys [${configurationKeys}]`, DescribeConfigs, {
        resources: [{ ...topic, configurationKeys }],
      });
    await recorder.probeEachVersion("a broker", DescribeConfigs, {
      resources: [{ ...brokerNamed("1"), configurationKeys: READ_BY_TOOLS }],
      includeSynonyms: true,
    });
    const wrong = [
      topicNamed("missing"),
      topicNamed("a/b"),
      topicNamed(""),
      brokerNamed("7"),
      brokerNamed("one"),
      brokerNamed(""),
    ];
    await recorder.probeEachVersion("wrong", DescribeConfigs, {
      resources: wrong.map((one) => ({ ...one, configurationKeys: null })),
    });
    for (const resourceType of [0, 99, BROKER_LOGGER])
      await show(recorder, `resource type ${resourceType}`, { resourceType, resourceName: "1" }, [
        "nonsense",
      ]);
  },

  async "odd values for every topic config"(recorder) {
    const topic = topicNamed((await newTopic(recorder, "validated")).name);
    const { results } = await recorder.call(DescribeConfigs, {
      resources: [{ ...topic, configurationKeys: null }],
    });
    for (const name of results.flatMap(({ configs }) => configs.map((config) => config.name)).sort()) {
      for (const value of ODD_VALUES) {
        await recorder.probe(`${name}="${value}"`, IncrementalAlterConfigs, {
          resources: [{ ...topic, configs: [{ name, value }] }],
          validateOnly: true,
        });
      }
    }
  },

  async "editing a topic's configs"(recorder) {
    for (const version of versionsOf(IncrementalAlterConfigs)) {
      const topic = topicNamed((await newTopic(recorder, `edited-${version}`)).name);
      const edits = [
        [SET, "retention.ms", "5000"],
        [SET, "retention.ms", " 6000 "],
        [SET, "retention.ms", null],
        [SET, "retention.ms", "soon"],
        [APPEND, "retention.ms", "1"],
        [SUBTRACT, "retention.ms", "1"],
        [DELETE, "retention.ms", null],
        [DELETE, "retention.ms", "1"],
        [9, "retention.ms", "1"],
        [SET, "nonsense", "1"],
        [DELETE, "nonsense", null],
        [APPEND, "nonsense", "1"],
        [APPEND, "cleanup.policy", "compact"],
        [APPEND, "cleanup.policy", "compact"],
        [APPEND, "cleanup.policy", "shred"],
        [SUBTRACT, "cleanup.policy", "delete"],
        [SUBTRACT, "cleanup.policy", "shred"],
        [SUBTRACT, "cleanup.policy", "compact"],
        [APPEND, "leader.replication.throttled.replicas", "0:1,1:1"],
        [SET, "max.compaction.lag.ms", "5"],
        [SET, "min.compaction.lag.ms", "6"],
      ] as const;
      for (const [operation, name, value] of edits) {
        await edit(recorder, topic, operation, name, value, version);
        await show(recorder, `after ${operation} ${name}=${value}`, topic, [name]);
      }
      for (const name of ["missing", "a/b", ""])
        await edit(recorder, topicNamed(name), SET, "retention.ms", "1", version);
    }
  },

  async "replacing a topic's configs, and repeating a key or a resource"(recorder) {
    const topic = topicNamed((await newTopic(recorder, "replaced")).name);
    const good = configList({ "segment.ms": "70000" });
    for (const api of [AlterConfigs, IncrementalAlterConfigs]) {
      const cases = {
        good: [{ ...topic, configs: good }],
        "one good and one bad": [
          { ...topic, configs: configList({ "flush.ms": "5", "retention.ms": "soon" }) },
        ],
        "a null value": [{ ...topic, configs: configList({ "flush.ms": null }) }],
        "a key twice": [{ ...topic, configs: [...good, ...good] }],
        "an unknown topic": [{ ...topicNamed("missing"), configs: good }],
        "an unknown type": [{ resourceType: 99, resourceName: "x", configs: good }],
        "no configs": [topic],
        "no resources": [],
      };
      for (const [step, resources] of Object.entries(cases)) {
        await recorder.probeEachVersion(step, api, { resources });
        await show(recorder, `after ${step}`, topic, ["segment.ms", "flush.ms", "retention.ms"]);
      }
    }
    // Kafka never answers this one as an AlterConfigs.
    await recorder.probeEachVersion("a resource twice", IncrementalAlterConfigs, {
      resources: [{ ...topic, configs: good }, topic],
    });
  },

  async "editing brokers' configs"(recorder) {
    const topic = topicNamed((await newTopic(recorder, "inheriting")).name);
    const [all, one] = [brokerNamed(""), brokerNamed("1")];
    const steps = [
      [all, SET, "400000"],
      [one, SET, "300000"],
      [one, SET, "large"],
      [one, SET, "-5"],
      [all, DELETE, null],
      [one, DELETE, null],
    ] as const;
    for (const [resource, operation, value] of steps) {
      await edit(recorder, resource, operation, "message.max.bytes", value);
      for (const broker of [all, one])
        await show(recorder, `broker "${broker.resourceName}" after ${value}`, broker, ["message.max.bytes"]);
      await show(recorder, `a topic after ${value}`, topic, ["max.message.bytes"]);
    }
    for (const name of [
      "log.dirs",
      "log.retention.hours",
      "num.io.threads",
      "nonsense",
      "leader.replication.throttled.rate",
      "min.insync.replicas",
    ]) {
      for (const resource of [all, one]) {
        await recorder.probe(`${name} on "${resource.resourceName}"`, IncrementalAlterConfigs, {
          resources: [{ ...resource, configs: [{ name, value: "8" }] }],
          validateOnly: true,
        });
      }
    }
    for (const name of ["7", "one", "-1"])
      await edit(recorder, brokerNamed(name), SET, "log.retention.ms", "1000");
    for (const configs of [configList({ "log.cleaner.backoff.ms": "9000" }), []]) {
      await recorder.probeEachVersion("a broker", AlterConfigs, { resources: [{ ...one, configs }] });
      await show(recorder, "after a replacement", one, ["log.cleaner.backoff.ms"]);
    }
  },
};
