import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { ADOPTED_FILE, encodeAdoptedFile, SERVICE_IDENTITY_FILE } from "./adopted-folder.ts";
import { parseJaasFile } from "./jaas-file.ts";
import { loadSettings } from "./resolve.ts";
import { settingsForListener } from "./settings.ts";

const JAAS = `// Kafka's own users
KafkaServer {
  org.apache.kafka.common.security.scram.ScramLoginModule required username="a" password="b";
  org.apache.kafka.common.security.plain.PlainLoginModule required /* a comment */
    user_alice="se;cr}et\\"" user_bob=bare;
};
internal.KafkaServer { org.apache.kafka.common.security.plain.PlainLoginModule required user_kafka='x'; };
Client { org.apache.zookeeper.server.auth.DigestLoginModule required username="kafka" password="http://zk"; };
`;

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "millrace-kafka-defaults-"));
});
afterEach(() => rmSync(folder, { recursive: true }));

function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const load = (lines, environment = {}, flags = ["kafka.defaults.enable=true"]) =>
  loadSettings({ file: file("server.properties", lines.join("\n")), environment, flags }).settings;

test("a file with nothing in it means what it means to Kafka", () => {
  expect(load([])).toMatchObject({
    listeners: ["PLAINTEXT://:9092"],
    "broker.id": -1,
    "node.name": `${hostname()}:9092`,
    "rpc.host": "::",
    "rpc.advertised.host": hostname(),
    "min.insync.replicas": 1,
    "log.message.timestamp.after.max.ms": Number.MAX_SAFE_INTEGER,
    "gateway.host": "127.0.0.1",
  });
  expect(load(["port=9093", "log.message.timestamp.difference.max.ms=5"])).toMatchObject({
    listeners: ["PLAINTEXT://:9093"],
    "log.message.timestamp.after.max.ms": 5,
  });
});

test("without the setting, or an adopted folder, nothing opens beyond loopback", () => {
  const lines = ["listeners=PLAINTEXT://:9092", "inter.broker.listener.name=PLAINTEXT", `log.dirs=${folder}`];
  const environment = { KAFKA_OPTS: "-Djava.security.auth.login.config=/missing" };
  expect(load(lines, environment, [])).toMatchObject({ "rpc.host": "127.0.0.1", "broker.id": 1 });
});

test("the services meet where the inter-broker listener is, unless rpc.host is given", () => {
  const lines = [
    "listeners=INTERNAL://10.0.0.1:9093,OUTSIDE://:8082",
    "advertised.listeners=INTERNAL://kafka-1:9093,OUTSIDE://example.com:443",
    "listener.security.protocol.map=INTERNAL:PLAINTEXT,OUTSIDE:PLAINTEXT",
    "inter.broker.listener.name=internal",
  ];
  expect(load(lines)).toMatchObject({
    "rpc.host": "10.0.0.1",
    "rpc.advertised.host": "kafka-1",
    "gateway.http.port": 0,
  });
  for (const name of ["", "INSIDE"])
    expect(() => load([...lines, `inter.broker.listener.name=${name}`])).toThrow("one of INTERNAL, OUTSIDE");
  expect(load([...lines, "rpc.host=10.9.9.9"])).toMatchObject({
    "rpc.host": "10.9.9.9",
    "rpc.advertised.host": undefined,
  });
});

test("an adopted folder brings the defaults, the JAAS file and the services' TLS, though another disk is gone", () => {
  const lines = [`log.dirs=${folder}/gone,${folder}`];
  const KAFKA_OPTS = `-Xmx1g -Djava.security.auth.login.config=${file("jaas.conf", JAAS)}`;
  file(ADOPTED_FILE, encodeAdoptedFile(load(lines, { KAFKA_OPTS })));
  const identity = file(SERVICE_IDENTITY_FILE, "");
  const settings = load(lines, {}, []);
  expect(settings).toMatchObject({
    "zookeeper.sasl.password": "http://zk",
    "rpc.host": "::",
    "rpc.security.protocol": "SSL",
  });
  expect(settingsForListener(settings, "rpc")["ssl.keystore.location"]).toBe(identity);
  expect(load(lines, {}, ["rpc.security.protocol=PLAINTEXT"])["rpc.security.protocol"]).toBe("PLAINTEXT");
  expect(load(lines, {}, ["kafka.defaults.enable=false"])["rpc.host"]).toBe("127.0.0.1");
  file(ADOPTED_FILE, "version=2");
  expect(() => load(lines, {}, [])).toThrow("has format version 2");
});

describe("the gateway", () => {
  const gatewayOf = (...lines) => settingsForListener(load(lines), "gateway", "plain");

  test("asks for the passwords of a client listener, and not for those between brokers", () => {
    const gateway = gatewayOf(
      "listeners=INTERNAL://:9093,SASL_SSL://:9092",
      "listener.security.protocol.map=INTERNAL:SASL_PLAINTEXT",
      "inter.broker.listener.name=INTERNAL",
      "sasl.enabled.mechanisms=GSSAPI,PLAIN",
      "ssl.client.auth=required",
      `java.security.auth.login.config=${file("jaas.conf", JAAS)}`,
    );
    expect(gateway).toMatchObject({
      "gateway.security.protocol": "SASL_PLAINTEXT",
      "sasl.enabled.mechanisms": ["PLAIN"],
    });
    expect(gateway["sasl.jaas.config"]).toMatch(
      /PlainLoginModule required "user_alice"="se;cr}et\\"" "user_bob"="bare";$/,
    );
    expect(settingsForListener(gateway, "internal", "plain")["sasl.jaas.config"]).toContain("user_kafka");
    expect(settingsForListener(gateway, "sasl_ssl")["ssl.client.auth"]).toBe("none");
  });

  test("asks for a certificate only where clients must have one", () => {
    const tls = ["listeners=SSL://kafka-1:9093", "listener.name.ssl.ssl.keystore.location=k"];
    expect(gatewayOf(...tls)).toMatchObject({ "gateway.allow.anonymous": true, "gateway.host": "127.0.0.1" });
    expect(gatewayOf(...tls, "ssl.client.auth=required")).toMatchObject({
      "gateway.allow.anonymous": false,
      "gateway.security.protocol": "SSL",
      "gateway.host": "kafka-1",
      "ssl.keystore.location": "k",
    });
  });
});

describe("a JAAS file", () => {
  test("that logs in to ZooKeeper with Kerberos is refused by name, unless SASL is off", () => {
    const kerberos = "Client { com.sun.security.auth.module.Krb5LoginModule required useKeyTab=true; };";
    const lines = [`java.security.auth.login.config=${file("jaas.conf", kerberos)}`];
    expect(() => load(lines)).toThrow("with Kerberos, which Millrace cannot do");
    expect(
      load(lines, { KAFKA_OPTS: "-Dzookeeper.sasl.client=false" })["zookeeper.sasl.username"],
    ).toBeUndefined();
  });

  test.each([
    ['A {\nM required p="secret"\n};', '3: this is not a valid JAAS file: an option or ";" is missing.'],
    [
      'A {\nM required p="secret;\n};',
      "2: this is not a valid JAAS file: a quotation or a comment does not end.",
    ],
    ['A { M p="secret"; };', '1: this is not a valid JAAS file: "required" is missing.'],
    ["A { };\nA { };", "2: this is not a valid JAAS file: this section is there twice. Remove one."],
    ["A { M required;", '1: this is not a valid JAAS file: a login module or "}" is missing.'],
  ])("with a mistake is refused by its line: %j", (text, message) => {
    expect(() => parseJaasFile(text, "f")).toThrow(`f:${message}`);
  });
});
