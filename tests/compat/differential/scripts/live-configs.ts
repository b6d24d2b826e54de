import { ConfigResourceType } from "@millrace/metadata";
import {
  AlterConfigs,
  DescribeConfigs,
  IncrementalAlterConfigs,
  ListConfigResources,
} from "@millrace/protocol";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { configList, newTopic } from "./requests.ts";

const [SET, DELETE, APPEND] = [0, 1, 2];
const {
  topic: TOPIC,
  broker: BROKER,
  brokerLogger: LOGGER,
  clientMetrics: METRICS,
  group: GROUP,
} = ConfigResourceType;
const SESSION = "consumer.session.timeout.ms";
const CONSUMER_CONFIGS = [
  SESSION,
  "consumer.heartbeat.interval.ms",
  "consumer.assignment.interval.ms",
  "consumer.assignor.offload.enable",
];

type Resource = { resourceType: number; resourceName: string };
type Edit = readonly [operation: number, name: string, value: string | null];

/** Each edit is followed by a look at its config. */
async function editEach(
  recorder: RecordingClient,
  resource: Resource,
  edits: readonly Edit[],
): Promise<void> {
  for (const [configOperation, name, value] of edits) {
    const step = `${configOperation} ${name}=${value} on ${resource.resourceType} "${resource.resourceName}"`;
    await recorder.probe(step, IncrementalAlterConfigs, {
      resources: [{ ...resource, configs: [{ name, value, configOperation }] }],
    });
    await recorder.probe(`after ${step}`, DescribeConfigs, {
      resources: [{ ...resource, configurationKeys: [name] }],
      includeSynonyms: true,
    });
  }
}

export const LIVE_CONFIGS: Scripts = {
  async "a group's configs"(recorder) {
    const group = { resourceType: GROUP, resourceName: "tuned/1" };
    const describing = {
      resources: [{ ...group, configurationKeys: CONSUMER_CONFIGS }],
      includeSynonyms: true,
    };
    await recorder.probeEachVersion("a group", DescribeConfigs, describing);
    for (const name of CONSUMER_CONFIGS) {
      for (const value of [
        "",
        "-1",
        "0",
        "4999",
        "5000",
        "15000",
        "15001",
        "45000",
        " 60000 ",
        "60001",
        "TRUE",
      ]) {
        await recorder.probe(`${name}="${value}"`, IncrementalAlterConfigs, {
          resources: [{ ...group, configs: [{ name, value }] }],
          validateOnly: true,
        });
      }
    }
    await editEach(recorder, group, [
      [SET, SESSION, "50000"],
      [SET, SESSION, null],
      [APPEND, SESSION, "1"],
      [SET, "nonsense", "1"],
      [DELETE, SESSION, null],
    ]);
    await editEach(recorder, { ...group, resourceName: "" }, [[SET, SESSION, "50000"]]);
    for (const configs of [configList({ [SESSION]: "55000" }), []]) {
      await recorder.probeEachVersion("a group", AlterConfigs, { resources: [{ ...group, configs }] });
      await recorder.probe("after a replacement", DescribeConfigs, describing);
    }
  },

  async "listing what has configs"(recorder) {
    await newTopic(recorder, "configured-one");
    const resources = [
      { resourceType: GROUP, resourceName: "configured-one", configs: configList({ [SESSION]: "50000" }) },
    ];
    await recorder.call(IncrementalAlterConfigs, { resources });
    for (const version of versionsOf(ListConfigResources)) {
      for (const resourceTypes of [
        [],
        [TOPIC],
        [BROKER, LOGGER],
        [METRICS],
        [GROUP, GROUP],
        [TOPIC, 99],
        [0],
      ]) {
        const reply = await recorder.call(
          ListConfigResources,
          { resourceTypes: version === 0 ? [] : resourceTypes },
          version,
        );
        // Other scripts have left topics and groups that only one side accepts.
        const configResources = reply.configResources.filter(({ resourceName }) =>
          /^(configured-one|\d+)$/.test(resourceName),
        );
        recorder.note(`types [${resourceTypes}]`, ListConfigResources, version, {
          ...reply,
          configResources,
        });
      }
    }
  },

  async "a broker's log level"(recorder) {
    const logger = { resourceType: LOGGER, resourceName: "1" };
    await editEach(recorder, logger, [
      [SET, "root", "ERROR"],
      [SET, "root", "OFF"],
      [SET, "root", "FATAL"],
      [SET, "root", "warn"],
      [SET, "root", "LOUD"],
      [SET, "root", null],
      [APPEND, "root", "INFO"],
      [DELETE, "root", null],
      [SET, "nonsense", "INFO"],
      [DELETE, "nonsense", null],
      [SET, "root", "WARN"],
    ]);
    for (const resourceName of ["7", "", "one"])
      await editEach(recorder, { ...logger, resourceName }, [[SET, "root", "WARN"]]);
    const configs = configList({ root: "WARN" });
    await recorder.probeEachVersion("a logger", AlterConfigs, { resources: [{ ...logger, configs }] });
    const { name } = await newTopic(recorder, "beside-a-logger");
    await recorder.probeEachVersion("a logger and a topic", IncrementalAlterConfigs, {
      resources: [
        { resourceType: TOPIC, resourceName: name, configs: configList({ "flush.ms": "x" }) },
        { ...logger, configs },
      ],
    });
  },

  async "broker configs with and without an effect"(recorder) {
    const values = {
      "background.threads": "11",
      "log.cleaner.io.buffer.size": "600000",
      "log.preallocate": "true",
      "max.connections.per.ip": "9000",
      "max.connection.creation.rate": "9000",
      "my.plugin.setting": "x",
    };
    for (const resourceName of ["", "1"]) {
      for (const [name, value] of Object.entries(values)) {
        const resource = { resourceType: BROKER, resourceName };
        await editEach(recorder, resource, [[SET, name, value]]);
        await recorder.call(IncrementalAlterConfigs, {
          resources: [{ ...resource, configs: [{ name, configOperation: DELETE }] }],
        });
      }
    }
    const edits = {
      "num.io.threads": "0",
      "background.threads": "many",
      "listener.name.plaintext.max.connection.creation.rate": "9000",
      "listener.name.plaintext.ssl.keystore.location": "/new",
      "ssl.keystore.location": "/new",
      "authorizer.class.name": "x",
    };
    for (const [name, value] of Object.entries(edits)) {
      await recorder.probe(`${name}=${value}`, IncrementalAlterConfigs, {
        resources: [{ resourceType: BROKER, resourceName: "1", configs: [{ name, value }] }],
        validateOnly: true,
      });
    }
  },
};
