import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { classifyDynamicConfig, classifySetting, classifyTopicConfig } from "./classify.ts";
import { reviewKafkaFile } from "./review-file.ts";

function blockers(lines, environment = {}) {
  const folder = mkdtempSync(join(tmpdir(), "millrace-review-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "server.properties");
  writeFileSync(file, lines.join("\n"));
  const findings = reviewKafkaFile({ file, environment }).filter(({ effect }) => effect === "blocks");
  return findings.map(({ name, note }) => `${name}: ${note}`);
}

test.each([
  ["log.retention.hours", "24", "carries-over"],
  ["log.segment.bytes", "1000", "carries-over"],
  ["host.name", "kafka-1", "carries-over"],
  ["authorizer.class.name", "kafka.security.authorizer.AclAuthorizer", "carries-over"],
  ["authorizer.class.name", "/etc/millrace/rules.js", "carries-over"],
  ["authorizer.class.name", "", "carries-over"],
  ["num.replica.fetchers", "4", "no-effect"],
  ["listener.name.a.ssl.keystore.type", "JKS", "no-effect"],
  ["zookeeper.metadata.migration.enable", "false", "no-effect"],
  ["authorizer.class.name", "com.example.Ranger", "blocks"],
  ["listener.name.a.plain.sasl.server.callback.handler.class", "com.example.Ldap", "blocks"],
  ["metric.reporters", "org.apache.kafka.common.metrics.JmxReporter, com.example.Reporter", "blocks"],
  ["zookeeper.metadata.migration.enable", "TRUE", "blocks"],
  ["sasl.enabled.mechanisms", "AWS_MSK_IAM", "blocks"],
])("%s=%s in the file: %s", (name, value, effect) => {
  expect(classifySetting(name, value).effect).toBe(effect);
});

test.each([
  ["<default>", "min.insync.replicas", "2", "carries-over"],
  ["1", "min.insync.replicas", "2", "no-effect"],
  ["1", "log.retention.ms", "1000", "carries-over"],
  ["1", "log.cleaner.threads", "2", "no-effect"],
  ["1", "listener.name.a.ssl.keystore.location", "/k.jks", "blocks"],
  ["1", "advertised.listeners", "A://a:1", "blocks"],
])("of %s, the dynamic config %s=%s: %s", (entity, name, value, effect) => {
  expect(classifyDynamicConfig(entity, name, value).effect).toBe(effect);
});

test.each([
  ["retention.ms", "1000", "carries-over"],
  ["message.timestamp.difference.max.ms", "1000", "carries-over"],
  ["message.format.version", "0.10.2", "no-effect"],
  ["segment.bytes", "1000", "no-effect"],
  ["preallocate", "true", "no-effect"],
  ["remote.storage.enable", "true", "blocks"],
])("a topic's %s=%s: %s", (name, value, effect) => {
  expect(classifyTopicConfig(name, value).effect).toBe(effect);
});

test("a file's blockers are all listed, each once, and with no secret", () => {
  expect(
    blockers([
      "log.dirs=/a",
      "num.partitions=x",
      "create.topic.policy.class.name=P",
      "zookeeper.sasl.password=",
    ]),
  ).toEqual([
    expect.stringMatching(/^num.partitions: Millrace cannot use its value/),
    expect.stringMatching(/^create.topic.policy.class.name: It names a Java plug-in/),
  ]);
});

test("a listener whose users are in a JAAS file that was not named blocks the move", () => {
  const lines = ["listeners=SASL_PLAINTEXT://a:9092", "sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256"];
  expect(blockers(lines, { KAFKA_OPTS: "-Dzookeeper.client.secure=true" })).toEqual([
    expect.stringMatching(/^zookeeper.client.secure: /),
    expect.stringMatching(/no users were found for PLAIN. If Kafka has a JAAS file/),
    expect.stringMatching(/^log.dirs: It is not set/),
  ]);
});
