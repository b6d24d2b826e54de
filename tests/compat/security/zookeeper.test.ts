import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "@millrace/runtime/testing";
import { ANY_VERSION, ensurePath } from "@millrace/zookeeper";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { oldKafkaClasspath, startJava } from "../../harness/java/index.ts";
import {
  CLIENT_SECTION,
  connectWith,
  makeStores,
  SASL_LOGIN,
  type SecuredZooKeeper,
  STORE_PASSWORD,
  startSecuredZooKeeper,
} from "./secured-zookeeper.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-zookeeper-tls-"));
const at = (name) => join(folder, name);
const QUICKLY = { "zookeeper.connection.timeout.ms": 1500 };

beforeAll(() => {
  makeStores(folder);
  const keytool = (command) => execFileSync("keytool", command.split(" "), { cwd: folder, stdio: "pipe" });
  const from = `-srckeystore client.p12 -srcstorepass ${STORE_PASSWORD}`;
  keytool(
    `-importkeystore ${from} -destkeystore client.jks -deststoretype JKS -deststorepass ${STORE_PASSWORD}`,
  );
  keytool(
    `-importcert -noprompt -file ca.crt -keystore trust.jks -storetype JKS -storepass ${STORE_PASSWORD}`,
  );
  keytool(`-importcert -noprompt -file ca.crt -keystore trust.p12 -storepass ${STORE_PASSWORD}`);
});
afterAll(() => rmSync(folder, { recursive: true }));

async function session(settings, isReadOnly = false) {
  const opened = await connectWith(settings, isReadOnly);
  onTestFinished(() => opened.close());
  return opened;
}

/** Passes connections on from an address that no certificate names. */
async function relayTo(port) {
  const sockets = new Set();
  const server = createServer((near) => {
    const far = connect(port, "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => socket.destroy()));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, "127.0.0.2"), "listening");
  const drop = () => sockets.forEach((socket) => void socket.destroy());
  onTestFinished(() => {
    server.close();
    drop();
  });
  return { address: `127.0.0.2:${server.address().port}`, drop };
}

// These come with ZooKeeper 3.5 and 3.8.
describe.each(["2.8.2", "3.9.1"])("the ZooKeeper of Kafka %s", (kafka) => {
  let zookeeper: SecuredZooKeeper;
  beforeAll(async () => {
    zookeeper = await startSecuredZooKeeper(kafka, folder);
  });
  afterAll(() => zookeeper?.process.kill());

  const plain = (chroot = "") => ({ "zookeeper.connect": `127.0.0.1:${zookeeper.plainPort}${chroot}` });
  const tls = (chroot = "", keys = "client.pem", trust = "ca.crt") => ({
    "zookeeper.connect": `localhost:${zookeeper.tlsPort}${chroot}`,
    "zookeeper.ssl.client.enable": true,
    "zookeeper.ssl.keystore.location": at(keys),
    "zookeeper.ssl.keystore.password": STORE_PASSWORD,
    "zookeeper.ssl.truststore.location": at(trust),
    "zookeeper.ssl.truststore.password": STORE_PASSWORD,
  });

  test.each([
    ["client.pem", "ca.crt"],
    ["client.p12", "trust.p12"],
    ["client.jks", "trust.jks"],
    ["client.pem", "server.crt"],
  ])("takes the certificate in %s, trusted by way of %s, as the znodes' owner", async (keys, trust) => {
    const chroot = `/${keys}-${trust}`;
    const owner = await session({ ...tls(chroot, keys, trust), "zookeeper.set.acl": true });
    await owner.create("/a", "x".repeat(200_000));
    const stranger = await session(plain(chroot));
    expect((await stranger.get("/a")).data).toHaveLength(200_000);
    await expect(stranger.set("/a", "", ANY_VERSION)).rejects.toMatchObject({ code: "no-auth" });
    expect(await owner.set("/a", "", 0)).toBe(1);
  });

  test("is reached with the cipher suites and the version that Java's names ask for", async () => {
    const suites = (name) => ({
      ...tls(),
      "zookeeper.ssl.enabled.protocols": "TLSv1.2",
      "zookeeper.ssl.cipher.suites": name,
    });
    await session(suites("TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384,NO_SUCH_SUITE"));
    // The server's key is not RSA.
    await expect(
      connectWith({ ...suites("TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA256"), ...QUICKLY }),
    ).rejects.toThrow("TLS to");
  });

  test("is not reached with the wrong settings, and the message has the cause", async () => {
    const { address } = await relayTo(zookeeper.tlsPort);
    const cases = [
      [tls("", "client.pem", "stranger.crt"), /TLS to localhost:\d+ failed: .*certificate/],
      [tls("", "stranger.pem"), /TLS to localhost:\d+ failed/],
      [{ ...tls(), "zookeeper.connect": address }, /IP: 127.0.0.2 is not in the cert's list/],
      [{ ...tls(), ...plain() }, /that this is the server's secureClientPort/],
      [{ "zookeeper.connect": `127.0.0.1:${zookeeper.tlsPort}` }, /set zookeeper.ssl.client.enable=true/],
      [
        { ...tls("", "client.jks"), "zookeeper.ssl.keystore.password": "wrong" },
        /^zookeeper.ssl.keystore.location: .*password/,
      ],
      [{ ...plain(), ...SASL_LOGIN, "zookeeper.sasl.password": "wrong" }, /The SASL login as kafka failed/],
    ];
    const messages = await Promise.all(
      cases.map(([settings]) =>
        session({ ...settings, ...QUICKLY }).then(
          () => "connected",
          ({ message }) => message,
        ),
      ),
    );
    expect(messages).toEqual(cases.map(([, pattern]) => expect.stringMatching(pattern)));
    await session({
      ...tls(),
      "zookeeper.connect": address,
      "zookeeper.ssl.endpoint.identification.algorithm": "",
    });
  });

  test("logs a session in again after a reconnection, before the writes that waited", async () => {
    const { address, drop } = await relayTo(zookeeper.plainPort);
    const owner = await session({
      "zookeeper.connect": `${address}/again`,
      ...SASL_LOGIN,
      "zookeeper.set.acl": true,
    });
    const writing = new Promise((resolve) =>
      owner.onState((state) => state === "disconnected" && resolve(owner.create("/a", "mine"))),
    );
    drop();
    await writing;
    await until(() => owner.state === "connected");
    expect((await owner.get("/a")).data).toBe("mine");
  });

  test("is left as it was by a session that only reads", async () => {
    await session({ ...plain("/absent"), ...SASL_LOGIN, "zookeeper.set.acl": true }, true);
    expect(await (await session(plain())).exists("/absent")).toBeUndefined();
  });

  test("gets the ACLs that Kafka gives, as Java's client sees them with the same JAAS file", async () => {
    const stranger = await session(plain());
    for (const path of ["/brokers/ids", "/cluster/id", "/consumers"]) await ensurePath(stranger, path);
    const owner = await session({ ...plain(), ...SASL_LOGIN, "zookeeper.set.acl": true });
    await ensurePath(owner, "/config/users/alice");

    writeFileSync(at("client.conf"), CLIENT_SECTION);
    const paths = ["/", "/consumers", "/brokers/ids", "/cluster/id", "/config/users/alice"];
    const shell = await startJava(
      "org.apache.zookeeper.ZooKeeperMain",
      ["-server", plain()["zookeeper.connect"]],
      {
        classpath: await oldKafkaClasspath(kafka),
        jvmFlags: [`-Djava.security.auth.login.config=${at("client.conf")}`],
      },
    );
    const { stdout } = await shell.finish(`${paths.map((path) => `getAcl ${path}\n`).join("")}quit\n`);
    const [open, own, readable] = ["world,'anyone cdrwa", "sasl,'kafka cdrwa", "world,'anyone r"];
    expect([...stdout.matchAll(/^'(.*)\n: (\w+)/gm)].map(([, id, rights]) => `${id} ${rights}`)).toEqual([
      ...[open, open],
      ...[own, readable, own, readable],
      own,
    ]);
  });
});
