import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, createServer } from "node:tls";
import { parseSettings } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { TlsMaterial } from "../index.ts";
import { makeCertificate } from "../testing.ts";
import { RELOAD_INTERVAL_MS } from "./tls-material.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-tls-"));
afterAll(() => rmSync(folder, { recursive: true }));
const ca = makeCertificate(folder, "ca", "/CN=ca");
const broker = makeCertificate(folder, "broker", "/CN=broker", ca);
const alice = makeCertificate(folder, "alice", "/O=Mill, Inc/OU=Sales/CN=alicé", ca);
const stranger = makeCertificate(folder, "stranger", "/CN=alice");
const read = (path) => readFileSync(path, "utf8");
const openssl = (...args) => String(execFileSync("openssl", args, { cwd: folder }));

function pemFile(name, { key, cert }) {
  writeFileSync(join(folder, name), read(ca.cert) + read(key) + read(cert));
  return join(folder, name);
}

function pkcs12(name, ...args) {
  openssl("pkcs12", "-export", "-passout", "pass:secret", "-out", name, ...args);
  return join(folder, name);
}

const PEM = { "ssl.keystore.location": pemFile("broker.pem", broker), "ssl.truststore.location": ca.cert };
const PKCS12 = {
  "ssl.keystore.location": pkcs12(
    "broker.p12",
    "-inkey",
    broker.key,
    "-in",
    broker.cert,
    "-certfile",
    stranger.cert,
  ),
  "ssl.keystore.password": "secret",
  "ssl.truststore.location": pkcs12("trust.p12", "-nokeys", "-in", ca.cert),
  "ssl.truststore.password": "secret",
};
const INLINE = {
  "ssl.keystore.key": openssl("pkcs8", "-topk8", "-in", broker.key, "-passout", "pass:secret").replaceAll(
    "\n",
    " ",
  ),
  "ssl.key.password": "secret",
  "ssl.keystore.certificate.chain": read(broker.cert).replaceAll("\n", " "),
  "ssl.truststore.certificates": read(ca.cert),
};

async function identify(given, client) {
  const material = await TlsMaterial.open(
    testHost(),
    parseSettings({ "ssl.client.auth": "requested", ...given }),
  );
  const server = createServer(material.options).listen(0, "127.0.0.1");
  await once(server, "listening");
  const shown = client && { key: read(client.key), cert: read(client.cert) };
  const socket = connect({ host: "127.0.0.1", port: server.address().port, ca: read(ca.cert), ...shown }).on(
    "error",
    () => {},
  );
  onTestFinished(() => {
    socket.destroy();
    server.close();
  });
  return new Promise((resolve) => {
    server.on("secureConnection", (peer) => resolve(material.identify(peer.on("error", () => {}))));
    server.on("tlsClientError", () => resolve({ kind: "no handshake" }));
  });
}

test.each([
  ["PEM files", PEM],
  ["PKCS#12", PKCS12],
  ["PEM text", INLINE],
])("with %s, only a trusted certificate names its user", async (_, given) => {
  expect((await identify(given, alice)).principal).toBe("User:CN=alicé,OU=Sales,O=Mill\\, Inc");
  expect((await identify(given, stranger)).message).toMatch(/not trusted/);
});

test("a client with no certificate is anonymous unless one is required", async () => {
  expect((await identify(PEM)).principal).toBe("User:ANONYMOUS");
  expect((await identify({ ...PEM, "ssl.client.auth": "required" })).kind).toBe("no handshake");
});

test.each([
  [{}, /^ssl.keystore.location: TLS needs/],
  [{ ...PKCS12, "ssl.keystore.password": "hunter2" }, /^ssl.keystore.location: (?!.*hunter2).*password/],
  [{ ...INLINE, "ssl.keystore.certificate.chain": read(alice.cert) }, /no certificate belongs/],
  [{ ...PEM, "ssl.truststore.location": folder }, /^ssl.truststore.location: .* not a file/],
  [{ ...PEM, "ssl.truststore.location": "", "ssl.client.auth": "required" }, /^ssl.client.auth: /],
])("bad settings stop the start with one line (%#)", async (given, message) => {
  await expect(TlsMaterial.open(testHost(), parseSettings(given))).rejects.toThrow(message);
});

test("a replaced file is taken up, and a broken one leaves the last good one in use", async () => {
  const host = testHost();
  const path = pemFile("rotating.pem", broker);
  const material = await TlsMaterial.open(host, parseSettings({ "ssl.keystore.location": path }));
  const subjects = [];
  material.onChange(({ cert }) => subjects.push(new X509Certificate(cert).subject));
  const poll = async () => {
    await host.clock.advance(RELOAD_INTERVAL_MS);
    await until(() => host.clock.pendingTimers === 1);
  };

  writeFileSync(path, "half written");
  await poll();
  expect(new X509Certificate(material.options.cert).subject).toBe("CN=broker");
  pemFile("rotating.pem", stranger);
  await poll();
  await poll();
  expect(subjects).toEqual(["CN=alice"]);
  expect(host.logs.map(({ level }) => level)).toEqual(["warn", "info"]);

  // Each outage is told once, though the file comes back unchanged.
  for (let outage = 0; outage < 2; outage++) {
    renameSync(path, `${path}.away`);
    await poll();
    await poll();
    renameSync(`${path}.away`, path);
    await poll();
  }
  expect(host.logs.map(({ level }) => level)).toEqual(["warn", "info", "warn", "warn"]);
  material.close();
  expect(host.clock.pendingTimers).toBe(0);
});
