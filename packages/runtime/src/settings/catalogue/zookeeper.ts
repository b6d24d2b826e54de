import { tryParseAddress } from "../../address.ts";
import { optional, setting } from "./definition.ts";
import { bool, int, type Kind, matching } from "./kinds.ts";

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
    "Lets only the digest user change znodes or read secrets. Existing znodes are secured too.",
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
};
