/** Two machines, which are two loopback addresses, run the systemd units' commands from files that were Kafka's. */
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { prepareServices } from "@millrace/cli";
import { loadSettings, releasePath } from "@millrace/runtime";
import { until } from "@millrace/runtime/testing";
import { decodeRegistration } from "@millrace/zookeeper";
import { Kafka, logLevel } from "kafkajs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { MillraceCommand } from "../../harness/index.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import {
  CLIENT_SECTION,
  connectWith,
  makeStores,
  STORE_PASSWORD,
  startSecuredZooKeeper,
} from "../security/secured-zookeeper.ts";

const UNITS = releasePath("deploy", "systemd");
const ROLES = ["controller", "broker", "coordinator", "gateway"];
const HOSTS = ["127.0.0.2", "127.0.0.3"];
const JAAS = `KafkaServer {
  org.apache.kafka.common.security.plain.PlainLoginModule required
    username="admin" password="admin-secret" user_admin="admin-secret" user_alice="alice-secret";
};
${CLIENT_SECTION}`;

const folder = mkdtempSync(join(tmpdir(), "millrace-kafka-file-"));
const at = (name) => join(folder, name);
const services: MillraceCommand[] = [];
let zookeeper;
let session;

const zooKeeperLines = () => `zookeeper.ssl.client.enable=true
zookeeper.clientCnxnSocket=org.apache.zookeeper.ClientCnxnSocketNetty
zookeeper.ssl.keystore.location=${at("client.p12")}
zookeeper.ssl.keystore.password=${STORE_PASSWORD}
zookeeper.ssl.truststore.location=${at("ca.crt")}
`;

const propertiesOf = (host) => `${zooKeeperLines()}
zookeeper.connect=localhost:${zookeeper.tlsPort}/kafka
zookeeper.set.acl=true
zookeeper.session.timeout.ms=10000
listeners=INTERNAL://${host}:9093,CLIENT://${host}:9092
listener.security.protocol.map=INTERNAL:SASL_PLAINTEXT,CLIENT:SASL_PLAINTEXT
inter.broker.listener.name=INTERNAL
inter.broker.protocol.version=2.8
sasl.mechanism.inter.broker.protocol=PLAIN
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256
authorizer.class.name=kafka.security.authorizer.AclAuthorizer
super.users=User:admin
log.dirs=${at(host)}
num.replica.fetchers=2
offsets.topic.num.partitions=2
transaction.state.log.num.partitions=2
group.initial.rebalance.delay.ms=0
broker.session.timeout.ms=9000
`;

async function startUnit(role, host) {
  const unit = readFileSync(join(UNITS, `millrace-${role}.service`), "utf8");
  const [, ...words] = /^ExecStart=(.*)$/m.exec(unit)[1].split(" ");
  const args = words.map((word) => (word.startsWith("$") ? at(`${host}.properties`) : word));
  // Each machine has a loopback address of its own. The gateways share one, as three brokers on one host would.
  const command = new MillraceCommand(args, {
    env: { MILLRACE_HEALTH_HOST: host, MILLRACE_GATEWAY_HOST: HOSTS[0] },
  });
  services.push(command);
  const url = `http://${host}:${/health.port=(\d+)/.exec(unit)[1]}/readyz`;
  const hasEnded = () => command.child.exitCode !== null;
  const isReady = await until(async () => hasEnded() || (await fetch(url)).ok, 90_000).catch(() => false);
  if (!isReady || hasEnded())
    throw new Error(`The ${role} did not start: ${command.stdout}${command.stderr}`);
}

beforeAll(async () => {
  makeStores(folder);
  zookeeper = await startSecuredZooKeeper("3.9.1", folder);
  writeFileSync(at("jaas.conf"), JAAS);
  for (const host of HOSTS) {
    mkdirSync(at(host));
    writeFileSync(at(`${host}.properties`), propertiesOf(host));
    const { settings } = loadSettings({
      file: at(`${host}.properties`),
      environment: { KAFKA_OPTS: `-Djava.security.auth.login.config=${at("jaas.conf")}` },
      flags: ["kafka.defaults.enable=true"],
    });
    session ??= await connectWith(Object.fromEntries(settings.given));
    await prepareServices(session, settings);
  }
  await Promise.all(HOSTS.flatMap((host) => ROLES.map((role) => startUnit(role, host))));
});

afterAll(async () => {
  await Promise.all([...services.map((service) => service.end("SIGKILL")), session?.close()]);
  await zookeeper?.process.kill();
  rmSync(folder, { recursive: true });
});

const kafkaAs = (username) =>
  new Kafka({
    brokers: [`${HOSTS[1]}:9092`],
    sasl: { mechanism: "plain", username, password: `${username}-secret` },
    logLevel: logLevel.NOTHING,
  });

async function millrace(...args) {
  const command = new MillraceCommand(args);
  return { status: await command.exited, output: command.stdout + command.stderr };
}

test("every service has an id of its own, and is reached where its inter-broker listener is", async () => {
  expect(await session.children("/brokers/ids")).toEqual(["1001", "1002"]);
  expect(await session.children("/gateways/ids")).toHaveLength(2);
  const addresses = [];
  for (const role of ROLES.slice(0, 3)) {
    for (const name of await session.children(`/${role}s/ids`)) {
      const node = await session.get(`/${role}s/ids/${name}`);
      addresses.push(decodeRegistration({ role, id: Number(name) }, node).member.rpcAddress);
    }
  }
  expect(addresses.sort()).toEqual(
    HOSTS.flatMap((host) => [9190, 9191, 9192].map((port) => `${host}:${port}`)),
  );
  expect(services.map(({ stdout, stderr }) => stdout + stderr).join()).not.toMatch(
    /can act as any user|-secret|sécret/,
  );
});

test("the JAAS file's users write to both replicas, as far as the ACLs and super.users allow", async () => {
  const admin = kafkaAs("admin").admin();
  const configEntries = [
    { name: "min.insync.replicas", value: "2" },
    { name: "message.format.version", value: "2.8" },
  ];
  await admin.createTopics({ topics: [{ topic: "orders", replicationFactor: 2, configEntries }] });
  await admin.disconnect();
  const send = async (user) => {
    const producer = kafkaAs(user).producer({ createPartitioner: () => () => 0 });
    await producer.connect();
    return producer
      .send({ topic: "orders", messages: [{ value: "tea" }] })
      .finally(() => producer.disconnect());
  };
  expect(await send("admin")).toMatchObject([{ baseOffset: "0" }]);
  await expect(send("alice")).rejects.toThrow(/authoriz/i);
});

test("the command finds a gateway through the secured ZooKeeper, and the gateway asks for the same passwords", async () => {
  writeFileSync(at("command.properties"), zooKeeperLines());
  const target = [
    "--zookeeper",
    `localhost:${zookeeper.tlsPort}/kafka`,
    "--command-config",
    at("command.properties"),
  ];
  const asAdmin = ["--username", "admin", "--password", "admin-secret"];
  expect(await millrace("topics", "--list", ...target, ...asAdmin)).toMatchObject({
    status: 0,
    output: expect.stringContaining("orders"),
  });
  expect((await fetch(`http://${HOSTS[0]}:8082/topics`)).status).toBe(401);
});

test("the znode with the services' key is closed to others", async () => {
  const stranger = await connectWith({ "zookeeper.connect": `127.0.0.1:${zookeeper.plainPort}/kafka` });
  await expect(stranger.get("/millrace_service_identity")).rejects.toMatchObject({ code: "no-auth" });
  await stranger.close();
});

test("systemd finds no fault in the units", async () => {
  await ensureDebianPackage("systemd", "systemd-analyze");
  const names = readdirSync(UNITS).filter((name) => /\.(service|target)$/.test(name));
  for (const name of names) {
    const unit = readFileSync(join(UNITS, name), "utf8");
    writeFileSync(at(name), unit.replace("/usr/local/bin/millrace", process.execPath));
  }
  const { status, stderr } = spawnSync("systemd-analyze", ["verify", "--man=no", ...names.map(at)], {
    encoding: "utf8",
  });
  expect([names.length, status, stderr.split("\n").filter((line) => line.includes("millrace"))]).toEqual([
    5,
    0,
    [],
  ]);
});
