import { writeFileSync } from "node:fs";
import { machine } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { Credentials } from "../../cluster/broker/credentials.ts";
import { startProcessCluster } from "../../harness/index.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import { runJava, TOOLS } from "../../harness/java/index.ts";
import { kcat } from "../../harness/kcat.ts";
import { REALM, startKdc } from "../security/kdc.ts";

const credentials = new Credentials();
const { folder, authority, carol, impostor } = credentials;
const PASSWORD_MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"];
let kdc;
let cluster;

beforeAll(async () => {
  await ensureDebianPackage("kcat");
  kdc = await startKdc(folder);
  vi.stubEnv("KRB5_CONFIG", kdc.configFile);
  const settings = credentials.settings();
  const keytab = kdc.keytab("kafka/localhost", "kafka.keytab");
  cluster = await startProcessCluster({
    brokers: 1,
    settings: {
      ...settings,
      "advertised.listeners": "SASL_SSL://localhost:0",
      "listener.name.sasl_ssl.sasl.enabled.mechanisms": `${settings["sasl.enabled.mechanisms"]},GSSAPI`,
      "listener.name.sasl_ssl.gssapi.sasl.jaas.config": `Krb5LoginModule required keyTab="${keytab}" principal="kafka/localhost@${REALM}";`,
      "listener.name.sasl_plaintext.connections.max.reauth.ms": 3_600_000,
      "listener.name.sasl_ssl.connections.max.reauth.ms": 2000,
    },
  });
});

afterAll(async () => {
  await cluster?.destroy();
  await kdc?.stop();
  credentials.remove();
  vi.unstubAllEnvs();
});

const addressOf = (listener) => cluster.broker(1).address(listener);

async function expectRoundTrip(listener, topic, settings) {
  const target = ["-b", addressOf(listener), "-t", topic];
  const all = [`security.protocol=${listener}`, ...settings];
  const written = await kcat(["-P", ...target], all, "hello\n");
  expect(written.code, written.stderr).toBe(0);
  expect((await kcat(["-C", "-e", "-q", ...target], all)).stdout).toBe("hello\n");
}

test.each(PASSWORD_MECHANISMS)(
  "kcat produces and consumes with %s, and is told of a wrong password",
  async (mechanism) => {
    const login = [`sasl.mechanism=${mechanism}`, "sasl.username=admin"];
    await expectRoundTrip("SASL_PLAINTEXT", mechanism, [...login, "sasl.password=admin-secret"]);
    const refused = await kcat(
      ["-P", "-b", addressOf("SASL_PLAINTEXT"), "-t", mechanism],
      ["security.protocol=SASL_PLAINTEXT", ...login, "sasl.password=guess"],
      "a\n",
    );
    expect([refused.code, refused.stderr]).toEqual([
      1,
      expect.stringContaining("the user name or the password is wrong"),
    ]);
  },
);

test("kcat is known by its certificate, and refused with one that the authority did not sign", async () => {
  const using = ({ key, cert }) => [
    `ssl.ca.location=${authority.cert}`,
    `ssl.key.location=${key}`,
    `ssl.certificate.location=${cert}`,
  ];
  await expectRoundTrip("SSL", "certified", using(carol));
  const refused = await kcat(
    ["-P", "-b", addressOf("SSL"), "-t", "certified"],
    ["security.protocol=SSL", "message.timeout.ms=2000", ...using(impostor)],
    "a\n",
  );
  expect(refused.code).toBe(1);
});

test("kcat produces and consumes with GSSAPI, and fails with a key that has been replaced", async () => {
  await ensureDebianPackage(
    "libsasl2-modules-gssapi-mit",
    `/usr/lib/${machine()}-linux-gnu/sasl2/libgssapiv2.so`,
  );
  vi.stubEnv("KRB5_CLIENT_KTNAME", kdc.keytab("admin", "kcat.keytab"));
  vi.stubEnv("KRB5CCNAME", "MEMORY:kcat");
  const login = [
    "sasl.mechanism=GSSAPI",
    "sasl.kerberos.min.time.before.relogin=0",
    `ssl.ca.location=${authority.cert}`,
  ];
  await expectRoundTrip("SASL_SSL", "kerberos", login);
  kdc.keytab("admin", "replaced.keytab");
  const refused = await kcat(["-L", "-b", addressOf("SASL_SSL")], ["security.protocol=SASL_SSL", ...login]);
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining("GSSAPI")]);
});

test("kcat's unsigned bearer token, the only kind that it can make, is refused", async () => {
  const refused = await kcat(
    ["-L", "-b", addressOf("SASL_PLAINTEXT")],
    [
      "security.protocol=SASL_PLAINTEXT",
      "sasl.mechanism=OAUTHBEARER",
      "enable.sasl.oauthbearer.unsecure.jwt=true",
      "sasl.oauthbearer.config=principal=admin",
    ],
  );
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining("Authentication failed")]);
});

function javaSettings(mechanism) {
  const tokenFile = join(folder, "token");
  writeFileSync(tokenFile, credentials.token("admin"));
  const modules = {
    PLAIN:
      'org.apache.kafka.common.security.plain.PlainLoginModule required username="admin" password="admin-secret";',
    GSSAPI: `com.sun.security.auth.module.Krb5LoginModule required useKeyTab=true storeKey=true keyTab="${kdc.keytab("admin", "admin.keytab")}" principal="admin@${REALM}";`,
    OAUTHBEARER: `org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required;
sasl.login.callback.handler.class=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginCallbackHandler
sasl.oauthbearer.token.endpoint.url=file://${tokenFile}`,
  };
  const scram =
    'org.apache.kafka.common.security.scram.ScramLoginModule required username="admin" password="admin-secret";';
  const file = join(folder, "client.properties");
  writeFileSync(
    file,
    `bootstrap.servers=${addressOf("SASL_SSL")}
security.protocol=SASL_SSL
ssl.truststore.type=PEM
ssl.truststore.location=${authority.cert}
sasl.kerberos.service.name=kafka
sasl.mechanism=${mechanism}
sasl.jaas.config=${modules[mechanism] ?? scram}
`,
  );
  const jvmFlags = [
    `-Djava.security.krb5.conf=${kdc.configFile}`,
    `-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=file://${tokenFile}`,
  ];
  return { file, jvmFlags };
}

async function logins() {
  return Number(
    /logins_total\{listener="SASL_SSL",outcome="accepted"\} (\d+)/.exec(
      await cluster.broker(1).metrics(),
    )?.[1] ?? 0,
  );
}

test.each([...PASSWORD_MECHANISMS, "OAUTHBEARER", "GSSAPI"])(
  "the Java client produces over SASL_SSL with %s, and logs in again as its sessions end",
  async (mechanism) => {
    const { file, jvmFlags } = javaSettings(mechanism);
    const before = await logins();
    const args = [
      "--topic",
      "java",
      "--num-records",
      "100",
      "--record-size",
      "100",
      "--throughput",
      "20",
      "--command-config",
      file,
    ];
    const { stdout } = await runJava(TOOLS.producerPerformance, args, { jvmFlags });
    expect(stdout).toMatch(/^100 records sent/m);
    expect((await logins()) - before).toBeGreaterThan(2);
  },
);
