import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@millrace/client";
import { afterAll, expect, test } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { Credentials } from "../broker/credentials.ts";
import { errorOf, outputOf, runCommand } from "./run-command.ts";

const credentials = new Credentials();
afterAll(() => credentials.remove());

const cluster = useCluster({
  brokers: 1,
  gateways: 1,
  settings: {
    ...credentials.settings(),
    "gateway.security.protocol": "SASL_SSL",
    "connection.failed.authentication.delay.ms": 1,
  },
});

const as = (user, password) => (line, input) =>
  runCommand(line, {
    input,
    env: {
      MILLRACE_GATEWAY: cluster.gateway.grpc,
      MILLRACE_TLS_CA: credentials.authority.cert,
      MILLRACE_USERNAME: user,
      MILLRACE_PASSWORD: password,
    },
  });
const admin = as("admin", "admin-secret");
const alice = as("alice", 'pä:ss"');

test("the client checks the certificate and its name, and asks for a token before each call", async () => {
  const callerWith = async (options) => {
    const client = new Client({ gateway: cluster.gateway.grpc, connectTimeoutMs: 0, ...options });
    return client.admin.describeCaller().finally(() => client.close());
  };
  const signedIn = { credentials: { token: async () => credentials.token("dora") } };
  expect(await callerWith({ ...signedIn, tls: credentials.tls() })).toMatchObject({ principal: "User:dora" });
  await expect(callerWith({ tls: credentials.tls() })).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  await expect(callerWith({ ...signedIn, tls: true })).rejects.toThrow("certificate");
  await expect(
    callerWith({ ...signedIn, tls: { ...credentials.tls(), serverName: "10.0.0.1" } }),
  ).rejects.toThrow("altnames");
});

test("a new user can do what its ACLs allow, and no more", async () => {
  await outputOf(admin("users --create --user alice", 'pä:ss"\r\n'));
  expect(await errorOf(alice("produce --topic t", "early\n"))).toContain("stdin:1:");
  expect(await outputOf(admin("acls --add --allow-principal User:alice --producer --topic t"))).toContain(
    "Added 3 ACLs.",
  );
  expect(await alice("produce --topic t --json", "hello\n")).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringContaining('"written": 1'),
  });
  expect(await errorOf(admin("acls --remove --topic t"))).toContain("--force");
});

test("a user who may only read is told which right producing needs", async () => {
  await outputOf(admin("users --create --user reader", "secret\n"));
  await outputOf(admin("topics --create --topic shelf"));
  await outputOf(admin("acls --add --allow-principal User:reader --consumer --topic shelf --group g"));
  expect(await errorOf(as("reader", "secret")("produce --topic shelf", "book\n"))).toContain(
    "Producing needs Write on the topic",
  );
});

test("a Kafka client's properties lead from a SASL_SSL listener to the gateway, with no right on the cluster", async () => {
  const file = join(credentials.folder, "client.properties");
  writeFileSync(
    file,
    `security.protocol=SASL_SSL\nssl.truststore.location=${credentials.authority.cert}\nsasl.jaas.config=X required username="alice" password="pä:ss\\\\"";\n`,
  );
  const line = `users --whoami --command-config ${file} --bootstrap-server ${cluster.broker(1).address("SASL_SSL")}`;
  expect(await outputOf(runCommand(line, {}))).toBe("User:alice\n");
  expect(await errorOf(runCommand(`${line} --password wrong`, {}))).toMatch(/password/i);
});

test("a quota is set and listed", async () => {
  await outputOf(admin("quotas --alter --user-defaults --client-id c --add-config producer_byte_rate=5e6"));
  expect(await outputOf(admin("quotas --list"))).toMatch(/\n\(default\) +c +5000000 +- +-\n/);
});

test("a token is created, listed without its password, renewed and removed", async () => {
  const { id, password } = JSON.parse(
    await outputOf(admin("tokens --create --renewer-principal User:bob --json")),
  );
  expect(Buffer.from(password, "base64")).toHaveLength(64);
  const listed = await outputOf(admin("tokens --list --json"));
  expect(JSON.parse(listed)).toMatchObject([{ id, owner: "User:admin", renewers: ["User:bob"] }]);
  expect(listed).not.toContain(password);
  expect(await outputOf(admin(`tokens --renew --id=${id}`))).toContain("now expires at");
  await outputOf(admin(`tokens --expire --id=${id}`));
  expect(await errorOf(admin(`tokens --renew --id=${id}`))).toContain("it does not exist");
});

test("a group's configs and an address's quota are set and shown, and doctor names a config with no effect", async () => {
  await outputOf(admin("configs --alter --group new/one --add-config consumer.session.timeout.ms=50000"));
  expect(await outputOf(admin("configs --describe --entity-type groups"))).toMatch(
    /new\/one +consumer.session.timeout.ms +group +50000/,
  );
  await outputOf(admin("quotas --alter --ip 127.0.0.9 --add-config connection_creation_rate=7"));
  expect(await outputOf(admin("quotas --list"))).toMatch(/127\.0\.0\.9 .* 7\n/);
  await outputOf(admin("configs --alter --broker 1 --add-config num.io.threads=4,log.level=debug"));
  const { stdout } = await admin("doctor --json");
  expect(
    JSON.parse(stdout)
      .findings.filter(({ check }) => check === "configs")
      .map(({ subjects }) => subjects),
  ).toEqual([["num.io.threads on broker 1"], ["log.level on broker 1"]]);
});
