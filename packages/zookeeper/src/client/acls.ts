import zookeeper, { type ACL, type Client } from "node-zookeeper-client";
import { ignoring } from "../errors.ts";
import { ADOPTION_SOURCE_PATH } from "../layout/adoption.ts";
import { RECOVERY_SOURCES_PATH } from "../layout/history.ts";
import { SERVICE_IDENTITY_PATH } from "../layout/members.ts";
import { retrying } from "../recipes.ts";
import type { CallLimiter } from "./call-limiter.ts";
import { promisifyCall } from "./replies.ts";

/** Users' credentials, tokens, and brokers' configs, which can hold passwords. A recovery's sources hold them all. */
const SECRET_ROOTS = [
  "/config/users",
  "/config/brokers",
  "/delegation_token",
  RECOVERY_SOURCES_PATH,
  SERVICE_IDENTITY_PATH,
  ADOPTION_SOURCE_PATH,
];

/** With no chroot, these are what is secured. The rest may be another application's. */
const OWN_TOP_LEVEL =
  /^(admin|brokers|cluster|config|controller(s|_epoch)?|coordinators|delegation_token|feature|gateways|kafka-acl.*|latest_producer_id_block|(isr_change|log_dir_event)_notification|migration|millrace.*)$/;
/** Kafka leaves it open, since the consumers of its first releases write there themselves. */
const OLD_CONSUMERS = "/consumers";

const { READ, ALL } = zookeeper.Permission;
const ANYONE = new zookeeper.Id("world", "anyone");
const CREATOR_ALL = new zookeeper.ACL(ALL, new zookeeper.Id("auth", ""));
const ANYONE_READ = new zookeeper.ACL(READ, ANYONE);
export const OPEN_ACL = [new zookeeper.ACL(ALL, ANYONE)];

function isSecret(path: string): boolean {
  return SECRET_ROOTS.some((root) => path === root || path.startsWith(`${root}/`));
}

/** The path is relative to the chroot. */
export function secureAcl(path: string): ACL[] {
  return isSecret(path) ? [CREATOR_ALL] : [CREATOR_ALL, ANYONE_READ];
}

/** Closes znodes that were made while zookeeper.set.acl was off. */
export class AclMigration {
  readonly #client: Client;
  readonly #limiter: CallLimiter;
  readonly #withChroot: (path: string) => string;

  constructor(client: Client, limiter: CallLimiter, withChroot: (path: string) => string) {
    this.#client = client;
    this.#limiter = limiter;
    this.#withChroot = withChroot;
  }

  /**
   * `last` is closed last, so while it is open there is work left. It is the root, or a child of a root that is to
   * stay open. Secrets are always checked.
   */
  async run(last: string): Promise<void> {
    const hasWork = await this.#isTooOpen(last);
    const roots = hasWork ? await this.#childrenOf("/") : SECRET_ROOTS;
    await Promise.all(roots.filter((root) => root !== last).map((root) => this.#secure(root)));
    if (hasWork) await (last === "/" ? this.#close(last) : this.#secure(last));
  }

  async #childrenOf(path: string): Promise<string[]> {
    const full = this.#withChroot(path);
    const [names = []] =
      (await this.#callIfExists<[string[]]>(path, (done) => this.#client.getChildren(full, done))) ?? [];
    const own = full === "/" ? names.filter((name) => OWN_TOP_LEVEL.test(name)) : names;
    return own
      .map((name) => `${path === "/" ? "" : path}/${name}`)
      .filter((child) => child !== OLD_CONSUMERS);
  }

  async #secure(path: string): Promise<void> {
    await Promise.all((await this.#childrenOf(path)).map((child) => this.#secure(child)));
    await this.#close(path);
  }

  async #close(path: string): Promise<void> {
    if (!(await this.#isTooOpen(path))) return;
    await this.#callIfExists(path, (done) =>
      this.#client.setACL(this.#withChroot(path), secureAcl(path), done),
    );
  }

  async #isTooOpen(path: string): Promise<boolean> {
    const [acls = []] =
      (await this.#callIfExists<[ACL[]]>(path, (done) =>
        this.#client.getACL(this.#withChroot(path), done),
      )) ?? [];
    const allowed = isSecret(path) ? 0 : READ;
    // The library's declarations misname this field.
    return acls.some((acl) => acl.id.scheme === "world" && (Reflect.get(acl, "permission") & ~allowed) !== 0);
  }

  #callIfExists<Values extends unknown[]>(
    path: string,
    send: Parameters<typeof promisifyCall<Values>>[1],
  ): Promise<Values | undefined> {
    return retrying(() => this.#limiter.run(() => promisifyCall(path, send))).catch(ignoring("no-node"));
  }
}
