import { describe, expect, test } from "vitest";
import { topicNameProblem } from "../topic-name.ts";
import { ConfigOperation, type ConfigScope, editConfigs } from "./alter.ts";
import { hasEffect } from "./dynamic-broker-configs.ts";
import {
  ConfigSource,
  DEFAULT_TOPIC_CONFIG,
  describeTopicConfigs,
  NO_LAYERS,
  resolveTopicConfig,
} from "./resolve.ts";

const edit = (
  operation: number,
  name: string,
  value: string | null,
  current = {},
  scope: ConfigScope = "topic",
) => editConfigs(scope, current, [{ name, operation, value }]);
const set = (name: string, value: string | null, scope?: ConfigScope) =>
  edit(ConfigOperation.set, name, value, {}, scope);

describe("resolving", () => {
  test("every default is a value of its own type, and Java's largest long reads as a safe number", () => {
    expect(Object.values(DEFAULT_TOPIC_CONFIG)).not.toContain(undefined);
    expect(DEFAULT_TOPIC_CONFIG.flushMessages).toBe(Number.MAX_SAFE_INTEGER);
  });

  test("the topic beats its broker, which beats the dynamic default, which beats the settings", () => {
    const at = (value: string) => ({ "message.max.bytes": value });
    const layers = { dynamicBroker: at("2"), dynamicDefault: at("3"), static: at("4") };
    expect(resolveTopicConfig({ "max.message.bytes": "1" }, layers).maxMessageBytes).toBe(1);
    expect(resolveTopicConfig({}, layers).maxMessageBytes).toBe(2);
    expect(resolveTopicConfig({}, { ...layers, dynamicBroker: {} }).maxMessageBytes).toBe(3);
    expect(resolveTopicConfig({}, { ...NO_LAYERS, static: at("4") }).maxMessageBytes).toBe(4);
  });

  test.each([
    [{ "log.retention.hours": "2" }, 7_200_000],
    [{ "log.retention.hours": "2", "log.retention.minutes": "3" }, 180_000],
    [{ "log.retention.hours": "-1" }, -1],
  ])("the settings %o give retention.ms %i", (given, retentionMs) => {
    expect(resolveTopicConfig({}, { ...NO_LAYERS, static: given }).retentionMs).toBe(retentionMs);
  });

  test("an unusable stored value gives way to the next", () => {
    expect(resolveTopicConfig({ "retention.ms": "soon" }).retentionMs).toBe(604_800_000);
  });

  test("a config is described with its value, source and synonyms", () => {
    const layers = { ...NO_LAYERS, static: { "log.retention.hours": "1" } };
    const described = new Map(describeTopicConfigs({}, layers, 3).map((config) => [config.name, config]));
    expect(described.get("retention.ms")).toMatchObject({
      value: "3600000",
      source: ConfigSource.static,
      synonyms: [
        { name: "log.retention.hours", value: "1", source: ConfigSource.static },
        { name: "log.retention.hours", value: "168", source: ConfigSource.default },
      ],
    });
    expect(described.get("flush.ms")?.value).toBe("9223372036854775807");
    expect(described.get("min.insync.replicas")).toMatchObject({ value: "2", source: ConfigSource.default });
  });
});

describe("editing", () => {
  test.each([
    ["retention.ms", "-2"],
    ["retention.ms", "1.5"],
    ["retention.ms", "9223372036854775808"],
    ["segment.bytes", "1024"],
    ["compression.gzip.level", "0"],
    ["cleanup.policy", "compact,shred"],
    ["min.cleanable.dirty.ratio", "1.1"],
    ["leader.replication.throttled.replicas", "1"],
    ["retention.mss", "1"],
    ["__proto__", "1"],
  ])("%s=%s is refused by name", (name, value) => {
    expect(set(name, value)).toEqual({ error: "INVALID_CONFIG", message: expect.stringContaining(name) });
  });

  test("APPEND starts from the default and adds no repeats, and SUBTRACT takes away", () => {
    expect(edit(ConfigOperation.append, "cleanup.policy", "compact,delete")).toEqual({
      values: { "cleanup.policy": "delete,compact" },
    });
    expect(
      edit(ConfigOperation.subtract, "cleanup.policy", "delete", { "cleanup.policy": "delete,compact" }),
    ).toEqual({
      values: { "cleanup.policy": "compact" },
    });
    expect(edit(ConfigOperation.append, "retention.ms", "1")).toMatchObject({ error: "INVALID_CONFIG" });
  });

  test("the minimum compaction lag cannot pass the maximum", () => {
    expect(
      edit(ConfigOperation.set, "min.compaction.lag.ms", "6", { "max.compaction.lag.ms": "5" }),
    ).toMatchObject({ error: "INVALID_CONFIG" });
  });

  test("a null value and an unknown operation are invalid requests", () => {
    expect(set("retention.ms", null)).toMatchObject({ error: "INVALID_REQUEST" });
    expect(edit(9, "retention.ms", "1")).toMatchObject({ error: "INVALID_REQUEST" });
  });

  test("only some broker configs change while running, and those of the controller only for all brokers", () => {
    expect(set("log.retention.ms", "5", "broker")).toEqual({ values: { "log.retention.ms": "5" } });
    expect(set("log.dirs", "/x", "broker")).toMatchObject({ error: "INVALID_REQUEST" });
    expect(set("min.insync.replicas", "2", "broker")).toMatchObject({ error: "INVALID_CONFIG" });
    expect(set("min.insync.replicas", "2", "cluster")).toHaveProperty("values");
  });

  test("a broker config with no effect is stored, unless it guards access or Kafka would refuse it", () => {
    for (const name of ["num.io.threads", "my.plugin.setting"]) {
      expect(set(name, "4", "broker")).toEqual({ values: { [name]: "4" } });
      expect(hasEffect("1", name)).toBe(false);
    }
    expect([hasEffect("1", "gateway.log.level"), hasEffect("<default>", "gateway.log.level")]).toEqual([
      false,
      true,
    ]);
    const guards = [
      "ssl.client.auth",
      "listener.name.x.ssl.truststore.location",
      "listeners",
      "sasl.jaas.config",
    ];
    for (const name of [...guards, "super.users", "delegation.token.secret.key", "__proto__", ""])
      expect(set(name, "4", "broker"), name).toMatchObject({ error: "INVALID_REQUEST" });
    expect(set("num.io.threads", "0", "broker")).toMatchObject({ error: "INVALID_REQUEST" });
  });
});

test("a topic name can never be a path", () => {
  for (const name of ["", ".", "..", "a/b", "a\\b", "a\n", "é", "a".repeat(250)])
    expect(topicNameProblem(name)).toBeDefined();
  for (const name of ["a.B_c-1", "...", "a".repeat(249)]) expect(topicNameProblem(name)).toBeUndefined();
});
