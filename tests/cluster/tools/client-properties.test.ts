import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Client } from "@millrace/client";
import { makeCertificate } from "@millrace/security/testing";
import { afterAll, expect, test } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { errorOf, runCommand } from "./run-command.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-client-properties-"));
afterAll(() => rmSync(folder, { recursive: true }));
const run = (program, line) => String(execFileSync(program, line.split(" "), { cwd: folder, stdio: "pipe" }));

function fileOf(name, ...lines) {
  writeFileSync(join(folder, name), lines.join("\n"));
  return join(folder, name);
}

function intermediate(name) {
  run(
    "openssl",
    `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -addext basicConstraints=critical,CA:TRUE -CA root.crt -CAkey root.key -keyout ${name}.key -out ${name}.crt`,
  );
  return { key: join(folder, `${name}.key`), cert: join(folder, `${name}.crt`) };
}

const root = makeCertificate(folder, "root", "/CN=root");
const [servers, others] = [intermediate("servers"), intermediate("others")];
const server = makeCertificate(folder, "server", "/CN=server", servers);
const alice = makeCertificate(folder, "alice", "/CN=alice", root);
const textsOf = (...paths) => paths.map((path) => readFileSync(path, "utf8"));

const cluster = useCluster({
  brokers: 1,
  gateways: 1,
  settings: {
    listeners: "SSL://127.0.0.1:0",
    "gateway.security.protocol": "SSL",
    "ssl.client.auth": "required",
    "ssl.keystore.location": fileOf("server.pem", ...textsOf(server.key, server.cert, servers.cert)),
    "ssl.truststore.location": root.cert,
  },
});

function whoami(lines, env = {}) {
  const file = fileOf("client.properties", "security.protocol=SSL", ...lines);
  return runCommand(
    `users --whoami --command-config ${file} --bootstrap-server ${cluster.broker(1).address("SSL")}`,
    { env },
  );
}

const TRUSTING_ROOT = `ssl.truststore.location=${root.cert}`;
const AS_ALICE = [`ssl.certificate.location=${alice.cert}`, `ssl.key.location=${alice.key}`];
const ALICE = { code: 0, stdout: "User:CN=alice\n", stderr: "" };

test("an intermediate authority alone vouches for the servers under it, and for no others", async () => {
  expect(await whoami([`ssl.truststore.location=${servers.cert}`, ...AS_ALICE])).toMatchObject(ALICE);
  expect(await errorOf(whoami([`ssl.truststore.location=${others.cert}`, ...AS_ALICE]))).toContain(
    "certificate",
  );
});

test("the TypeScript client accepts an intermediate authority alone, for its own servers only", async () => {
  const [cert, key, ...authorities] = textsOf(alice.cert, alice.key, servers.cert, others.cert, root.cert);
  const [ofServers, ofOthers, ofRoot] = authorities;
  const principalWith = async (ca) => {
    const client = new Client({ gateway: cluster.gateway.grpc, tls: { ca, cert, key }, connectTimeoutMs: 0 });
    return (await client.admin.describeCaller().finally(() => client.close())).principal;
  };
  const damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
  for (const ca of [ofServers, Buffer.from(ofOthers + ofServers), ofRoot + damaged])
    expect(await principalWith(ca)).toBe("User:CN=alice");
  await expect(principalWith(ofOthers)).rejects.toThrow("certificate");
});

test("a trust store may have any line ending", async () => {
  const path = fileOf("root-cr.pem", readFileSync(root.cert, "utf8").replaceAll("\n", "\r"));
  expect(await whoami([`ssl.truststore.location=${path}`, ...AS_ALICE])).toMatchObject(ALICE);
});

test("Java's stores open with passwords from config providers", async () => {
  run(
    "openssl",
    "pkcs12 -export -passout pass:key-secret -out alice.p12 -inkey alice.key -in alice.crt -certfile root.crt",
  );
  run(
    "keytool",
    "-importcert -noprompt -storetype JKS -keystore trust.jks -storepass trust-secret -file root.crt",
  );
  const lines = [
    "config.providers=file,env",
    `ssl.truststore.location=${join(folder, "trust.jks")}`,
    `ssl.truststore.password=\${file:${fileOf("secrets", "trust=trust-secret")}:trust}`,
    `ssl.keystore.location=${join(folder, "alice.p12")}`,
    `ssl.keystore.password=\${env:STORE_PASSWORD}`,
  ];
  expect(await whoami(lines, { STORE_PASSWORD: "key-secret" })).toMatchObject(ALICE);
  expect(await errorOf(whoami(lines))).toContain("ssl.keystore.password: a placeholder cannot be resolved");
  expect(await errorOf(whoami(lines, { STORE_PASSWORD: "wrong" }))).toMatch(
    /alice.p12 cannot be used.*ssl.keystore.password/,
  );
});

test("a key that is encrypted with one of Java's older ciphers opens with its password only", async () => {
  run(
    "openssl",
    "pkcs8 -topk8 -in alice.key -out old.key -passout pass:secret -provider legacy -provider default -v1 PBE-MD5-DES",
  );
  const lines = [TRUSTING_ROOT, ...AS_ALICE, `ssl.key.location=${join(folder, "old.key")}`];
  expect(await whoami([...lines, "ssl.key.password=secret"])).toMatchObject(ALICE);
  expect(await errorOf(whoami(lines))).toContain("Give its password as the property ssl.key.password");
});
