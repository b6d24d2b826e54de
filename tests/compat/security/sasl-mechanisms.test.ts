import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ClusterImage } from "@millrace/metadata";
import { parseSettings, systemClock, systemRandom } from "@millrace/runtime";
import { createAuthenticator, SCRAM_MECHANISMS } from "@millrace/security";
import { storePassword } from "@millrace/security/testing";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import { compileJava, runJava } from "../../harness/java/index.ts";
import { startKcat } from "../../harness/kcat.ts";
import { REALM, startKdc } from "./kdc.ts";
import { startLoginServer } from "./login-server.ts";

const PASSWORD_MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"];
const WRONG = "Authentication failed: the user name or the password is wrong.";
const folder = mkdtempSync(join(tmpdir(), "millrace-sasl-"));
const image = new ClusterImage();
let kdc;
let server;
let authenticator;
let aliceKeytab;

function open(keytab) {
  const settings = parseSettings({
    "sasl.enabled.mechanisms": [...PASSWORD_MECHANISMS, "GSSAPI"].join(),
    "listener.name.out.gssapi.sasl.jaas.config": `Krb5LoginModule required keyTab="${keytab}" principal="kafka/localhost@${REALM}";`,
  });
  return createAuthenticator({
    host: { clock: systemClock, random: systemRandom },
    settings,
    image,
    listener: "out",
  });
}

async function javaLogins(logins) {
  const program = await compileJava(new URL("LogIn.java", import.meta.url));
  const jvmFlags = [`-Djava.security.krb5.conf=${kdc.configFile}`];
  return (await runJava(program, [`localhost:${server.port}`, ...logins.flat()], { jvmFlags })).stdout
    .trim()
    .split("\n");
}

const kerberosLogin = () => [
  "GSSAPI",
  `com.sun.security.auth.module.Krb5LoginModule required useKeyTab=true storeKey=true keyTab="${aliceKeytab}" principal="alice@${REALM}";`,
];

beforeAll(async () => {
  kdc = await startKdc(folder);
  vi.stubEnv("KRB5_CONFIG", kdc.configFile);
  for (const mechanism of SCRAM_MECHANISMS) await storePassword(image, mechanism, "bob", "secret");
  aliceKeytab = kdc.keytab("alice", "alice.keytab");
  authenticator = await open(kdc.keytab("kafka/localhost", "kafka.keytab"));
  server = await startLoginServer(authenticator);
});

afterAll(async () => {
  server?.stop();
  await kdc?.stop();
  rmSync(folder, { recursive: true });
});

test("the Java client logs in with a password, and an unknown user looks like a wrong password", async () => {
  const logins = PASSWORD_MECHANISMS.flatMap((mechanism) => {
    const module = `org.apache.kafka.common.security.${mechanism === "PLAIN" ? "plain.Plain" : "scram.Scram"}LoginModule`;
    return [
      ["bob", "secret"],
      ["bob", "other"],
      ["eve", "secret"],
    ].map(([user, password]) => [mechanism, `${module} required username="${user}" password="${password}";`]);
  });
  expect(await javaLogins(logins)).toEqual(PASSWORD_MECHANISMS.flatMap(() => ["User:bob", WRONG, WRONG]));
});

test.each(PASSWORD_MECHANISMS)("kcat logs in with %s", async (mechanism) => {
  await ensureDebianPackage("kcat");
  const settings = [
    "security.protocol=SASL_PLAINTEXT",
    `sasl.mechanism=${mechanism}`,
    "sasl.username=bob",
    "sasl.password=secret",
  ];
  const { stdout } = await startKcat(["-L", "-m", "60", "-b", `127.0.0.1:${server.port}`], settings).finish();
  expect(stdout).toContain('topic "User:bob"');
});

test("the Java client logs in with Kerberos, and the service's keys can be replaced while it runs", async () => {
  expect(await javaLogins([kerberosLogin()])).toEqual(["User:alice"]);
  kdc.keytab("kafka/localhost", "elsewhere.keytab");
  expect(await javaLogins([kerberosLogin()])).toEqual([
    "Authentication failed: the Kerberos ticket was not accepted.",
  ]);
  kdc.keytab("kafka/localhost", "kafka.keytab");
  expect(await javaLogins([kerberosLogin()])).toEqual(["User:alice"]);
});

test("bytes that are no ticket are refused, also when the client leaves meanwhile", async () => {
  for (let length = 0; length < 200; length++) {
    const exchange = authenticator.startSasl("GSSAPI");
    const step = exchange.step(Buffer.alloc(length, length % 3 === 0 ? 0x60 : length));
    if (length % 2 === 1) exchange.close();
    expect((await step).kind).toBe("refused");
  }
});

test("a keytab without the service's key stops the start", async () => {
  writeFileSync(join(folder, "empty.keytab"), "");
  for (const keytab of [aliceKeytab, join(folder, "empty.keytab"), join(folder, "missing.keytab")]) {
    await expect(open(keytab)).rejects.toThrow(/^sasl.jaas.config: GSSAPI cannot start: .* Check keyTab/);
  }
});
