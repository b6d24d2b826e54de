import { X509Certificate } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { request } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { checkServerIdentity } from "node:tls";
import { BrokerService, openTransport } from "@millrace/rpc";
import { loadSettings, parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { decodeRegistration, openStore } from "@millrace/zookeeper";
import { Kafka, logLevel } from "kafkajs";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { copyWithSecrets, Manifests, makeSecrets, mountUnder } from "./manifests.ts";

/** Only where a service listens and keeps its data differs from the overlay. */
const PLACEMENT =
  /^(zookeeper\.connect|log\.dirs|(advertised\.)?listeners|(rpc|health|gateway)\.(advertised\.|http\.|grpc\.)?(host|port))$/;

const folder = mkdtempSync(join(tmpdir(), "millrace-staging-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
copyWithSecrets(folder);
const manifests = await Manifests.render(join(folder, "staging"));
const secretPath = (name) => join(folder, "staging/secrets", name);
const secret = (name) => readFileSync(secretPath(name), "utf8");
const [ca, password] = [secret("ca.crt"), secret("admin-password")];

function settingsFor(role, id) {
  const pod = manifests.pods(role)[id - 1];
  const { settings } = loadSettings({ environment: mountUnder(join(folder, pod.name), pod) });
  const kept = [...settings.given].filter(([name]) => !PLACEMENT.test(name));
  return { ...Object.fromEntries(kept), listeners: "CLIENTS://127.0.0.1:0" };
}

const cluster = useCluster({ brokers: 3, controllers: 2, coordinators: 2, gateways: 1, settingsFor });
const host = testHost({ clock: systemClock });

/** Checks each broker's certificate against the name that the overlay advertises for it. */
function kafka(sasl) {
  const nameOf = (id) =>
    /\/\/(.*):/.exec(manifests.pods("broker")[id].environment.MILLRACE_ADVERTISED_LISTENERS)[1];
  const checkNames = (_, certificate) =>
    [0, 1, 2].map((id) => checkServerIdentity(nameOf(id), certificate)).find(Boolean);
  const ssl = { ca, checkServerIdentity: checkNames };
  return new Kafka({
    brokers: cluster.brokers,
    ssl,
    sasl,
    logLevel: logLevel.NOTHING,
    retry: { retries: 5 },
  });
}

function post(method, body, auth) {
  const { MILLRACE_GATEWAY_ADVERTISED_HOST: name } = manifests.pods("gateway")[0].environment;
  const headers = { "content-type": "application/json", host: `${name}.cluster.local` };
  return new Promise((resolve, reject) => {
    request(
      `${cluster.gateway.http}/v1/${method}`,
      { method: "POST", ca, servername: name, auth, headers },
      async (reply) => resolve({ status: reply.statusCode, body: JSON.parse(await text(reply)) }),
    )
      .on("error", reject)
      .end(JSON.stringify(body));
  });
}

it("the first admin writes to three replicas and reads in a group, with SCRAM over TLS", async () => {
  const client = kafka({ mechanism: "scram-sha-512", username: "admin", password });
  const [admin, producer, consumer] = [
    client.admin(),
    client.producer(),
    client.consumer({ groupId: "audit", maxWaitTimeInMs: 100 }),
  ];
  onTestFinished(() => Promise.all([admin, producer, consumer].map((each) => each.disconnect())));
  await admin.createTopics({ topics: [{ topic: "orders", numPartitions: 1 }] });
  await producer.connect();
  await producer.send({ topic: "orders", messages: [{ value: "first" }] });

  const values = [];
  await consumer.subscribe({ topic: "orders", fromBeginning: true });
  await consumer.run({ eachMessage: async ({ message }) => void values.push(String(message.value)) });
  await until(() => values.length > 0);
  expect(values).toEqual(["first"]);
  expect((await cluster.partitions("orders"))[0].isr).toHaveLength(3);
});

it("a wrong password is refused", async () => {
  const admin = kafka({ mechanism: "scram-sha-256", username: "admin", password: "wrong" }).admin();
  onTestFinished(() => admin.disconnect());
  await expect(admin.connect()).rejects.toThrow(/authentication failed/i);
});

it("the gateway serves the admin over TLS, and nobody without credentials", async () => {
  expect((await post("ListTopics", {})).status).toBe(401);
  const { status, body } = await post("ListTopics", {}, `admin:${password}`);
  expect(status).toBe(200);
  expect(body.topics.map(({ name }) => name)).toContain("orders");
});

it("ZooKeeper shows a stranger no credentials, and a broker's internal port answers only a service", async () => {
  const session = await openStore(
    host,
    parseSettings({ "zookeeper.connect": cluster.zookeeper.connect }),
  ).connect();
  onTestFinished(() => session.close());
  await expect(session.get("/config/users/admin")).rejects.toMatchObject({ code: "no-auth" });

  const { member } = decodeRegistration({ role: "broker", id: 1 }, await session.get("/brokers/ids/1"));
  const ask = (settings) => {
    const channel = openTransport(host, parseSettings(settings)).connect(member.rpcAddress);
    return channel
      .call(BrokerService.describeLogEnds, { replicas: [] }, 30_000)
      .finally(() => channel.close());
  };
  await expect(ask({})).rejects.toMatchObject({ failure: "unavailable" });
  await expect(ask(settingsFor("coordinator", 1))).resolves.toMatchObject({ brokerEpoch: member.epoch });
});

it("no password is in a log or outside a Secret, and the authority's key stays out of the cluster", () => {
  const shown = manifests.text + cluster.processes().map((process) => process.log());
  for (const name of ["admin-password", "zookeeper-password"]) expect(shown).not.toContain(secret(name));
  const stored = manifests
    .all("Secret")
    .flatMap(({ data }) => Object.values(data).map((value) => Buffer.from(value, "base64").toString()));
  expect(stored).toContain(password);
  expect(stored.join()).not.toContain(secret("ca.key"));
  expect(statSync(secretPath("ca.key")).mode & 0o077).toBe(0);
});

it("running the script again renews the certificates, and keeps the authority and the passwords", () => {
  const before = new X509Certificate(secret("server.pem"));
  makeSecrets(folder);
  const after = new X509Certificate(secret("server.pem"));
  expect(after.serialNumber).not.toBe(before.serialNumber);
  expect(after.verify(new X509Certificate(ca).publicKey)).toBe(true);
  expect(secret("admin-password")).toBe(password);
});
