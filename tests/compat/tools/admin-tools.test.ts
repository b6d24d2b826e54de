import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startCluster } from "@millrace/cli/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { freePorts, runJava, TOOLS } from "../../harness/java/index.ts";

const SECRET_KEY = "key-of-tokens";
const logLines: string[] = [];
let cluster;
let loginAddress;

beforeAll(async () => {
  const [plainPort, loginPort] = await freePorts(2);
  loginAddress = `127.0.0.1:${loginPort}`;
  cluster = await startCluster({
    settings: { "sasl.enabled.mechanisms": "SCRAM-SHA-256", "gateway.allow.anonymous": true },
    // Only brokers need the key.
    settingsFor: (role) =>
      role === "broker"
        ? {
            listeners: `PLAINTEXT://127.0.0.1:${plainPort},SASL_PLAINTEXT://${loginAddress}`,
            "sasl.jaas.config": 'Login required user_alice="secret";',
            "delegation.token.secret.key": SECRET_KEY,
          }
        : {},
    onLog: (line) => logLines.push(line),
  });
});
afterAll(() => cluster?.stop());

async function run(tool, line, bootstrap = cluster.bootstrap) {
  const { stdout, stderr } = await runJava(
    TOOLS[tool],
    ["--bootstrap-server", bootstrap, ...line.split(" ")],
    { mayFail: true },
  );
  return stdout + stderr;
}

function runAs(login, tool, line) {
  const path = join(cluster.dataDir, "client.properties");
  const module = "org.apache.kafka.common.security.scram.ScramLoginModule";
  writeFileSync(
    path,
    `security.protocol=SASL_PLAINTEXT\nsasl.mechanism=SCRAM-SHA-256\nsasl.jaas.config=${module} required ${login};\n`,
  );
  return run(tool, `${line} --command-config ${path}`, loginAddress);
}

test.each([
  ["groups --entity-name billing", "consumer.session.timeout.ms=50000", "groups"],
  ["ips --entity-name 127.0.0.9", "connection_creation_rate=20", "ips"],
  ["clients --entity-name tool", "controller_mutation_rate=2.5", "clients"],
  ["brokers --entity-name 1", "num.io.threads=16", "brokers"],
])("kafka-configs sets, lists and deletes a config of %s", async (entity, config, type) => {
  expect(await run("configs", `--alter --entity-type ${entity} --add-config ${config}`)).toContain(
    "Completed",
  );
  expect(await run("configs", `--describe --entity-type ${type}`)).toContain(config);
  await run("configs", `--alter --entity-type ${entity} --delete-config ${config.split("=")[0]}`);
  expect(await run("configs", `--describe --entity-type ${entity}`)).not.toContain(config);
});

test("kafka-configs raises a broker's log level, and the broker then logs its requests", async () => {
  const entity = "--entity-type broker-loggers --entity-name 1";
  expect(logLines.join()).not.toContain("Handled a request");
  expect(await run("configs", `--alter ${entity} --add-config root=TRACE`)).toContain("Completed");
  expect(await run("configs", `--describe ${entity}`)).toContain("root=TRACE");
  expect(logLines.join()).toContain("Handled a request");
});

test("kafka-delegation-tokens makes a token with which Java logs in, and no secret reaches the log", async () => {
  const asAlice = (line) => runAs('username="alice" password="secret"', "delegationTokens", line);
  const created = await asAlice("--create --max-life-time-period -1 --renewer-principal User:bob");
  const [, id, hmac] = /^(\S{22}) +(\S{88}) +User:alice/m.exec(created) ?? [];
  expect(id, created).toBeDefined();
  const asToken = () => runAs(`username="${id}" password="${hmac}" tokenauth="true"`, "topics", "--list");
  expect(await asToken()).toContain("__consumer_offsets");
  expect(await asAlice("--describe --owner-principal User:alice")).toMatch(
    /Total number of tokens : 1.*\[User:bob\]/s,
  );
  expect(await asAlice(`--renew --renew-time-period -1 --hmac ${hmac}`)).toContain(
    "Completed renew operation",
  );
  expect(await asAlice(`--expire --expiry-time-period -1 --hmac ${hmac}`)).toContain(
    "Completed expire operation",
  );
  expect(await asToken()).toContain("Authentication failed");
  expect(logLines.join()).toContain(id);
  for (const secret of [SECRET_KEY, hmac]) expect(logLines.join()).not.toContain(secret);
});
