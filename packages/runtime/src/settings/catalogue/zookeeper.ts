import { tryParseAddress } from "../../address.ts";
import { optional, setting } from "./definition.ts";
import { bool, int, type Kind, listOf, matching, oneOf, text } from "./kinds.ts";

const CHROOT = /^(\/(?!\.\.?(\/|$))[!-.0-~]+)*$/;
const MAX_CHROOT_LENGTH = 128;

/** Gives the text without spaces or a final slash. */
const connectString: Kind<string> = {
  type: "string",
  allowed: `host:port pairs with commas between, then an optional path of up to ${MAX_CHROOT_LENGTH} characters, as in zk1:2181,zk2:2181/millrace`,
  parse(given) {
    const [hosts = ""] = given.split("/", 1);
    const chroot = given.slice(hosts.length).replace(/\/$/, "");
    const servers = hosts.split(",").flatMap((server) => server.trim() || []);
    const isValid =
      servers.length > 0 &&
      servers.every((server) => tryParseAddress(server, 2181)) &&
      chroot.length <= MAX_CHROOT_LENGTH &&
      CHROOT.test(chroot);
    return isValid ? servers.join(",") + chroot : undefined;
  },
};

export const zookeeperSettings = {
  "zookeeper.connect": setting(
    connectString,
    "127.0.0.1:2181",
    "ZooKeeper's servers, then an optional chroot path, which is created if it is missing.",
  ),
  "zookeeper.session.timeout.ms": setting(
    int(200, 600_000),
    6000,
    "How long a service may be out of contact with ZooKeeper before the cluster treats it as failed. ZooKeeper may adjust the value to its own limits.",
  ),
  "zookeeper.connection.timeout.ms": optional(
    int(100),
    "How long a service tries to open a ZooKeeper session. The default is the session timeout.",
  ),
  "zookeeper.set.acl": setting(
    bool,
    false,
    "Lets only the services' digest user, SASL user or certificate change znodes or read secrets. Existing znodes are secured too.",
  ),
  "zookeeper.digest.username": optional(
    matching(/^[^:]{1,255}$/, "a name with no colon"),
    "The user that sessions authenticate as, the same for every service. The default is not to authenticate.",
  ),
  "zookeeper.digest.password": optional(
    matching(/^.{1,1024}$/, "1 to 1024 characters"),
    "The password of zookeeper.digest.username.",
    { secret: true },
  ),
  "zookeeper.sasl.client": setting(
    bool,
    true,
    "Whether sessions log in with SASL when they have a user for it.",
  ),
  "zookeeper.sasl.clientconfig": setting(
    text,
    "Client",
    "The section of the JAAS file that has ZooKeeper's login.",
  ),
  "zookeeper.sasl.username": optional(
    matching(/^.{1,255}$/, "1 to 255 characters"),
    "The user that sessions log in as with SASL DIGEST-MD5. If unset, the JAAS file gives it, if there is one.",
  ),
  "zookeeper.sasl.password": optional(
    matching(/^.{1,1024}$/, "1 to 1024 characters"),
    "The password of zookeeper.sasl.username.",
    { secret: true },
  ),
  "zookeeper.ssl.client.enable": setting(bool, false, "Whether connections to ZooKeeper use TLS."),
  "zookeeper.ssl.truststore.location": optional(
    text,
    "A PEM, PKCS#12 or JKS file with the authorities that sign ZooKeeper's certificates. If unset, Node's own are used.",
  ),
  "zookeeper.ssl.truststore.password": optional(text, "The password of that trust store.", { secret: true }),
  "zookeeper.ssl.keystore.location": optional(
    text,
    "A PEM, PKCS#12 or JKS file with the key and certificates that are shown to ZooKeeper. Each new session reads both stores again.",
  ),
  "zookeeper.ssl.keystore.password": optional(text, "The password of that key store, and of its key.", {
    secret: true,
  }),
  "zookeeper.ssl.endpoint.identification.algorithm": setting(
    matching(/^(https)?$/i, "HTTPS, or empty"),
    "HTTPS",
    "With HTTPS, a server's certificate must name its host in zookeeper.connect, or that host's address. Empty turns the check off.",
  ),
  "zookeeper.ssl.protocol": setting(
    oneOf("TLSv1.2", "TLSv1.3", "TLS"),
    "TLSv1.2",
    "The oldest version of TLS that is offered, unless zookeeper.ssl.enabled.protocols is given.",
  ),
  "zookeeper.ssl.enabled.protocols": optional(
    listOf(oneOf("TLSv1.2", "TLSv1.3"), 1),
    "The versions of TLS that are offered to ZooKeeper.",
  ),
  "zookeeper.ssl.cipher.suites": setting(
    listOf(text),
    [],
    "The cipher suites that are offered to ZooKeeper, by Java's names. If the list is empty, Node chooses them.",
  ),
  "zookeeper.ssl.crl.enable": setting(
    bool,
    false,
    "Revocation lists are not read, so with TLS to ZooKeeper a service refuses to start if this is true.",
  ),
  "zookeeper.ssl.ocsp.enable": setting(
    bool,
    false,
    "OCSP is not used, so with TLS to ZooKeeper a service refuses to start if this is true.",
  ),
};
