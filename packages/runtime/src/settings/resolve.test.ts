import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { OperatingFault } from "../fault.ts";
import { setting } from "./catalogue/definition.ts";
import { decimal, int, listOf, long, MAX_LONG, oneOf } from "./catalogue/kinds.ts";
import { loadSettings } from "./resolve.ts";
import { parseSettingValue } from "./settings.ts";
import { environmentEntries, MAX_FILE_BYTES } from "./sources.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-settings-"));
const file = join(folder, "server.properties");
afterAll(() => rmSync(folder, { recursive: true }));

function load(text, rest = {}) {
  writeFileSync(file, text);
  return loadSettings({ file, ...rest });
}

test("flags win over variables, which win over the file", () => {
  const { settings, warnings } = load("broker.id=1\nrpc.port=1\nhealth.port=1", {
    environment: { MILLRACE_RPC_PORT: "2", MILLRACE_HEALTH_PORT: "2", HOME: "/" },
    flags: ["health.port=3"],
  });
  expect(settings).toMatchObject({ "broker.id": 1, "rpc.port": 2, "health.port": 3, "log.level": "info" });
  expect([...settings.given.keys()]).toEqual(["broker.id", "rpc.port", "health.port"]);
  expect(warnings).toEqual([]);
});

test("an alias loses to the main name in its own source, and wins from a stronger one", () => {
  expect(load("broker.id=4\nnode.id=5").settings["broker.id"]).toBe(4);
  expect(load("broker.id=4", { flags: ["node.id=5"] }).settings["broker.id"]).toBe(5);
});

test("a bad value names its origin, its setting and the range", () => {
  const message = `${file}:2: rpc.port: "70000" is not allowed. It must be a whole number from 0 to 65535.`;
  expect(() => load("\nrpc.port=70000")).toThrow(new OperatingFault(message));
  expect(() => load("rpc.port=1 # one")).toThrow("A comment needs a line of its own");
  expect(() => load('rpc.port="1"')).toThrow("Leave out the quotation marks");
});

test("a byte that is not UTF-8 affects only its own line, and a value with one gets a warning", () => {
  const stray = load(
    Buffer.concat([Buffer.from("# caf\xe9\n", "latin1"), Buffer.from("broker.rack=Zürich")]),
  );
  expect([stray.settings["broker.rack"], stray.warnings]).toEqual(["Zürich", []]);
  const legacy = load(Buffer.from("broker.rack=\\\nZürich", "latin1"));
  expect(legacy.settings["broker.rack"]).toBe("Zürich");
  expect(legacy.warnings).toEqual([expect.stringContaining(":1: broker.rack is not UTF-8")]);
});

test("a bad value that is overridden does no harm", () => {
  expect(load("broker.id=-1", { flags: ["broker.id=2"] }).settings["broker.id"]).toBe(2);
});

test("Kafka's settings with no meaning here share one warning", () => {
  const { warnings } = load("background.threads=8\nprocess.roles=broker\nbackground.threads=9");
  expect(warnings).toEqual([
    "Ignoring Kafka settings that have no meaning in Millrace: background.threads, process.roles.",
  ]);
});

test.each(["brokr.id", "BROKER_ID", "broker-id"])("%s gets the nearest name", (name) => {
  expect(load(`${name}=3`).warnings).toEqual([expect.stringContaining("Did you mean broker.id?")]);
  expect(() => load("", { flags: [`${name}=3`] })).toThrow("Did you mean broker.id?");
});

test("a stray line, which may be part of a secret, is not repeated", () => {
  expect(load("hunter2-0pen-sesame").warnings).toEqual([`${file}:1: this is not a setting. It is ignored.`]);
});

test("a secret's bad value is not repeated", () => {
  const secret = setting(int(0), 0, "", { secret: true });
  expect(() => parseSettingValue("pin", secret, "hunter2")).toThrow("pin: the value is not allowed");
});

test("names that objects inherit are just unknown", () => {
  const { settings, warnings } = load("__proto__=1\nconstructor=2\ngiven=3");
  expect(warnings).toHaveLength(3);
  expect(settings.given.size).toBe(0);
});

test("the variables that Kubernetes injects are skipped", () => {
  const environment = {
    MILLRACE_PORT: "tcp://10.0.0.1:9092",
    MILLRACE_HEALTH_PORT: "tcp://10.0.0.1:80",
    MILLRACE_GATEWAY_PORT_8082_TCP: "tcp://10.0.0.2:8082",
    MILLRACE_GATEWAY_PORT_8082_TCP_ADDR: "10.0.0.2",
    MILLRACE_GATEWAY_SERVICE_HOST: "10.0.0.2",
    MILLRACE_GATEWAY_SERVICE_PORT_HTTP: "8082",
  };
  expect(environmentEntries(environment)).toEqual([]);
});

test("a variable can spell underscores and hyphens", () => {
  const [{ name }] = environmentEntries({ MILLRACE_LISTENER_NAME_SASL__SSL_SCRAM___SHA___256_X: "" });
  expect(name).toBe("listener.name.sasl_ssl.scram-sha-256.x");
});

test("a mechanism's prefix on a setting that it cannot change gets a warning", () => {
  const warningsFor = (name) => load(`listener.name.outside.plain.${name}`).warnings;
  expect(warningsFor("ssl.client.auth=required")).toEqual([expect.stringContaining("plain.ssl.client.auth")]);
  expect(warningsFor("connections.max.reauth.ms=1000")).toEqual([]);
});

test("a file that is missing, a folder or huge gets one clear line", () => {
  expect(() => loadSettings({ file: join(folder, "none") })).toThrow("there is no such file");
  expect(() => loadSettings({ file: folder })).toThrow("it is a folder");
  expect(() => load("#".repeat(MAX_FILE_BYTES + 1))).toThrow("over 1 MiB");
});

test("kinds take what Kafka takes and nothing else", () => {
  expect(["+7", "1e3", "0x10", "1.0", "", "2147483648"].map(int(0).parse)).toEqual([7, ...Array(5)]);
  expect(["9223372036854775807", "9223372036854775808"].map(long(0).parse)).toEqual([MAX_LONG, undefined]);
  expect([".5", "5e-1", "0,5", "NaN", "2"].map(decimal(0, 1).parse)).toEqual([0.5, 0.5, ...Array(3)]);
  expect([" A, b,", "a,c", ""].map(listOf(oneOf("a", "b"), 1).parse)).toEqual([["a", "b"], ...Array(2)]);
});
