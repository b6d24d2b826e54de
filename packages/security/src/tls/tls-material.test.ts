import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, createServer } from "node:tls";
import { parseSettings, systemClock } from "@millrace/runtime";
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
const untrusted = makeCertificate(folder, "stranger", "/CN=alice");
const read = (path) => readFileSync(path, "utf8");
const openssl = (...args) => String(execFileSync("openssl", args, { cwd: folder, stdio: "pipe" }));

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
    untrusted.cert,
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

async function identify(given, client, host = testHost({ clock: systemClock }), whileServing?) {
  const material = await TlsMaterial.open(host, parseSettings({ "ssl.client.auth": "requested", ...given }));
  const server = createServer(material.options).listen(0, "127.0.0.1");
  material.keepCurrent(server);
  await once(server, "listening");
  await whileServing?.(material);
  const shown = client && { key: read(client.key), cert: read(client.cert) };
  const socket = connect({ host: "127.0.0.1", port: server.address().port, ca: read(ca.cert), ...shown }).on(
    "error",
    () => {},
  );
  onTestFinished(() => {
    material.close();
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
  expect((await identify(given, untrusted)).message).toMatch(/not trusted/);
});

function intermediate(name) {
  const files = { key: join(folder, `${name}.key`), cert: join(folder, `${name}.crt`) };
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name}`;
  const extension = ["-addext", "basicConstraints=critical,CA:TRUE"];
  openssl(
    ...request.split(" "),
    ...extension,
    "-CA",
    ca.cert,
    "-CAkey",
    ca.key,
    "-keyout",
    files.key,
    "-out",
    files.cert,
  );
  return files;
}

const trusting = ({ cert }) => ({ ...PEM, "ssl.truststore.location": cert, "ssl.client.auth": "required" });

test("an intermediate authority alone vouches for its own clients, and for no others under its root", async () => {
  const [sales, other] = [intermediate("sales"), intermediate("other")];
  const withChain = (client, issuer) => {
    writeFileSync(`${client.cert}.chain`, read(client.cert) + read(issuer.cert) + read(ca.cert));
    return { key: client.key, cert: `${client.cert}.chain` };
  };
  const [bob, eve] = [
    makeCertificate(folder, "bob", "/CN=bob", sales),
    makeCertificate(folder, "eve", "/CN=eve", other),
  ];
  for (const client of [bob, withChain(bob, sales)])
    expect((await identify(trusting(sales), client)).principal).toBe("User:CN=bob");
  for (const client of [alice, withChain(eve, other), untrusted, undefined])
    expect((await identify(trusting(sales), client)).kind).not.toBe("authenticated");
});

test("a client's own certificate in the trust store admits that client alone", async () => {
  expect((await identify(trusting(alice), alice)).principal).toMatch(/^User:CN=alicé/);
  const namesake = makeCertificate(folder, "namesake", "/O=Mill, Inc/OU=Sales/CN=alicé", ca);
  const signedByAlice = makeCertificate(folder, "friend", "/CN=admin", alice);
  for (const client of [broker, namesake, signedByAlice, undefined])
    expect((await identify(trusting(alice), client)).kind).not.toBe("authenticated");
});

test("a client's own certificate that is added to the trust store counts with no restart", async () => {
  const [cert, host] = [join(folder, "growing.pem"), testHost()];
  writeFileSync(cert, read(untrusted.cert));
  const add = async (material) => {
    writeFileSync(cert, read(untrusted.cert) + read(alice.cert));
    await host.clock.advance(RELOAD_INTERVAL_MS);
    await until(() => material.options.ca.includes(read(alice.cert)));
  };
  const today = { ...host, clock: { ...systemClock, after: host.clock.after.bind(host.clock) } };
  expect((await identify(trusting({ cert }), alice, today, add)).kind).toBe("authenticated");
});

test("PEM that PowerShell saved as UTF-16 opens", async () => {
  const cert = join(folder, "utf16.pem");
  writeFileSync(cert, Buffer.from(`\ufeff${read(ca.cert).replaceAll("\n", "\r\n")}`, "utf16le"));
  expect((await identify(trusting({ cert }), alice)).kind).toBe("authenticated");
});

test("a client's own certificate counts only until it expires", async () => {
  const later = testHost({ clock: { ...systemClock, nowMs: () => Date.now() + 3 * 86_400_000 } });
  expect((await identify(trusting(alice), alice, later)).message).toMatch(/not trusted/);
});

test.each([
  "PBE-MD5-DES",
  "PBE-SHA1-DES",
  "PBE-SHA1-3DES",
  "PBE-SHA1-RC2-40",
  "PBE-SHA1-RC2-128",
  "PBE-SHA1-RC4-40",
  "PBE-SHA1-RC4-128",
])("a key that is encrypted with %s opens with its password only", async (cipher) => {
  const legacy = ["-provider", "legacy", "-provider", "default", "-v1", cipher];
  const key = openssl("pkcs8", "-topk8", "-in", broker.key, "-passout", "pass:secret", ...legacy);
  const given = { ...INLINE, "ssl.keystore.key": key };
  expect((await identify(given, alice)).kind).toBe("authenticated");
  await expect(identify({ ...given, "ssl.key.password": "wrong" })).rejects.toThrow(/ssl.key.password/);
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
  pemFile("rotating.pem", untrusted);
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
