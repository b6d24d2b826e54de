import { expect, test } from "vitest";
import { resolveSettings } from "./resolve.ts";
import { propertiesEntries } from "./sources.ts";

const load = (...lines) => resolveSettings([propertiesEntries(Buffer.from(lines.join("\n")), "f")]);

test.each([
  ["broker.id", "-1", -1],
  ["reserved.broker.max.id", "10000", 10_000],
  ["listeners", "PLAINTEXT://::1:9092", ["PLAINTEXT://::1:9092"]],
  ["max.connections.per.ip.overrides", "hostName:100,127.0.0.1 : 200", ["hostName:100", "127.0.0.1:200"]],
  ["sasl.enabled.mechanisms", "", []],
  ["ssl.enabled.protocols", "", ["TLSv1.2", "TLSv1.3"]],
  ["log.retention.ms", "-2", -1],
  ["replica.fetch.max.bytes", "0", 1],
  ["super.users", "User:CN=a,OU=b; User:ANONYMOUS;", ["User:CN=a,OU=b", "User:ANONYMOUS"]],
  ["log.cleanup.policy", "compact, delete", ["compact", "delete"]],
  ["log.retention.hours", "-168", -1],
  ["log.retention.bytes", "-9223372036854775808", -1],
  ["connections.max.idle.ms", "-2", -1],
  ["connections.max.reauth.ms", "-1", 0],
  ["leader.imbalance.check.interval.seconds", "9223372036854775807", 2 ** 31 - 1],
])("%s=%s means what it means in Kafka", (name, text, value) => {
  const { settings, warnings } = load(`${name}=${text}`);
  expect([settings[name], warnings]).toEqual([value, []]);
});

test("topics see an endless retention as -1, not as a value to pass over", () => {
  expect(load("log.retention.ms=-2").settings.given.get("log.retention.ms")).toBe("-1");
});

test.each([
  ["ssl.enabled.protocols", "TLSv1.2,TLSv1.1,TLSv1", ["TLSv1.2"]],
  ["ssl.enabled.protocols", "SSLv2Hello, SSLv3, TLSv1.3", ["TLSv1.3"]],
  ["log.segment.bytes", "1024", 1 << 20],
  ["offsets.topic.segment.bytes", "100000", 1 << 20],
  ["log.cleaner.dedupe.buffer.size", "4294967296", 1 << 30],
  ["zookeeper.session.timeout.ms", "1000000", 600_000],
])("%s=%s starts with the nearest value, and says so", (name, text, value) => {
  const { settings, warnings } = load(`${name}=${text}`);
  expect([settings[name], warnings]).toEqual([value, [expect.stringContaining(`f:1: ${name}: `)]]);
});

test("old versions of TLS are dropped for one listener too, but cannot be the only ones", () => {
  const name = "listener.name.outside.ssl.enabled.protocols";
  expect(load(`${name}=TLSv1,TLSv1.2`).settings.given.get(name)).toBe("TLSv1.2");
  expect(() => load(`${name}=TLSv1,TLSv1.1`)).toThrow("one of TLSv1.2, TLSv1.3");
  expect(() => load(`${name}=TLSv1.2,TLSv2`)).toThrow("one of TLSv1.2, TLSv1.3");
});

test.each([
  [["port=9093"], "PLAINTEXT://127.0.0.1:9093", undefined],
  [["host.name=10.0.0.7"], "PLAINTEXT://10.0.0.7:9092", undefined],
  [["host.name=::1", "port=1"], "PLAINTEXT://[::1]:1", undefined],
  [["advertised.host.name=k1", "port=9093"], "PLAINTEXT://:9093", "PLAINTEXT://k1:9093"],
  [
    ["listeners=PLAINTEXT://:9092", "advertised.host.name=k1", "advertised.port=80"],
    "PLAINTEXT://:9092",
    "PLAINTEXT://k1:80",
  ],
])("Kafka 2's %j give the listeners", (lines, bound, advertised) => {
  const { settings, warnings } = load(...lines);
  expect([settings.listeners, settings["advertised.listeners"]?.[0], warnings]).toEqual([
    [bound],
    advertised,
    [],
  ]);
});

test("an old name gives way to the current one, with a warning", () => {
  const { settings, warnings } = load("listeners=SSL://:9093", "port=9092", "advertised.host.name=k1");
  expect([settings.listeners, settings["advertised.listeners"]]).toEqual([["SSL://:9093"], undefined]);
  expect(warnings).toEqual([expect.stringContaining("port, advertised.host.name")]);
});

test("Kafka 3's one bound on timestamps counts for each side that has none", () => {
  const { settings, warnings } = load(
    "log.message.timestamp.difference.max.ms=5",
    "log.message.timestamp.after.max.ms=7",
  );
  expect([
    settings["log.message.timestamp.before.max.ms"],
    settings["log.message.timestamp.after.max.ms"],
    warnings,
  ]).toEqual([5, 7, []]);
});

test("a broker that advertises another address while it listens on loopback says so", () => {
  expect(load("advertised.listeners=PLAINTEXT://k1:9092").warnings).toEqual([
    expect.stringContaining("listeners=PLAINTEXT://:9092"),
  ]);
  expect(load("advertised.listeners=PLAINTEXT://localhost:9092").warnings).toEqual([]);
});
