import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseSettings, type SettingsInput, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { makeCertificate } from "@millrace/security/testing";
import { openStore, type Session } from "@millrace/zookeeper";
import {
  freePorts,
  type JavaProcess,
  type OldKafkaVersion,
  oldKafkaClasspath,
  startJava,
} from "../../harness/java/index.ts";

export const STORE_PASSWORD = "store-secret";
export const SASL_LOGIN = { "zookeeper.sasl.username": "kafka", "zookeeper.sasl.password": "zk-sécret" };
const DIGEST_MODULE = "org.apache.zookeeper.server.auth.DigestLoginModule required";
export const CLIENT_SECTION = `Client { ${DIGEST_MODULE} username="kafka" password="zk-sécret"; };\n`;

export interface SecuredZooKeeper {
  readonly process: JavaProcess;
  readonly plainPort: number;
  /** It requires a client certificate. */
  readonly tlsPort: number;
}

/** Makes ca.crt, and NAME.pem and NAME.p12 for the server, a client, and a stranger whom nobody has signed. */
export function makeStores(folder: string): void {
  const ca = makeCertificate(folder, "ca", "/CN=ca");
  for (const [name, issuer] of [
    ["server", ca],
    ["client", ca],
    ["stranger", undefined],
  ] as const) {
    const { key, cert } = makeCertificate(folder, name, `/CN=${name}`, issuer);
    writeFileSync(join(folder, `${name}.pem`), Buffer.concat([readFileSync(key), readFileSync(cert)]));
    const output = ["-out", join(folder, `${name}.p12`), "-passout", `pass:${STORE_PASSWORD}`];
    execFileSync("openssl", ["pkcs12", "-export", "-inkey", key, "-in", cert, ...output]);
  }
}

export function connectWith(settings: SettingsInput, isReadOnly = false): Promise<Session> {
  const all = parseSettings({ "zookeeper.connection.timeout.ms": 60_000, ...settings });
  return openStore(testHost({ clock: systemClock }), all, { isReadOnly }).connect();
}

/** The ZooKeeper that comes with a release of Kafka, with the stores in `folder` and a SASL user. */
export async function startSecuredZooKeeper(
  kafka: OldKafkaVersion,
  folder: string,
): Promise<SecuredZooKeeper> {
  const [plainPort = 0, tlsPort = 0] = await freePorts(2);
  const config = join(folder, `zoo-${kafka}.cfg`);
  const jaas = join(folder, "zookeeper-jaas.conf");
  writeFileSync(jaas, `Server { ${DIGEST_MODULE} user_kafka="zk-sécret" user_other="other-secret"; };`);
  const values = {
    tickTime: 500,
    dataDir: join(folder, `zookeeper-${kafka}`),
    clientPort: plainPort,
    clientPortAddress: "127.0.0.1",
    secureClientPort: tlsPort,
    secureClientPortAddress: "127.0.0.1",
    "admin.enableServer": false,
    "authProvider.1": "org.apache.zookeeper.server.auth.SASLAuthenticationProvider",
    "authProvider.x509": "org.apache.zookeeper.server.auth.X509AuthenticationProvider",
    serverCnxnFactory: "org.apache.zookeeper.server.NettyServerCnxnFactory",
    "ssl.keyStore.location": join(folder, "server.p12"),
    "ssl.keyStore.password": STORE_PASSWORD,
    "ssl.trustStore.location": join(folder, "ca.crt"),
    "ssl.trustStore.type": "PEM",
  };
  writeFileSync(
    config,
    Object.entries(values)
      .map((pair) => `${pair.join("=")}\n`)
      .join(""),
  );
  const process = await startJava("org.apache.zookeeper.server.ZooKeeperServerMain", [config], {
    classpath: await oldKafkaClasspath(kafka),
    jvmFlags: [`-Djava.security.auth.login.config=${jaas}`, "-Dzookeeper.jmx.log4j.disable=true"],
  });
  await (await connectWith({ "zookeeper.connect": `127.0.0.1:${plainPort}` })).close();
  return { process, plainPort, tlsPort };
}
