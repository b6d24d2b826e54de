import { systemClock } from "@millrace/runtime";
import zookeeper, {
  type ACL,
  type Client,
  type Event,
  type Stat as LibraryStat,
} from "node-zookeeper-client";
import { type Backend, BaseSession } from "../base-session.ts";
import { ignoring } from "../errors.ts";
import { retrying } from "../recipes.ts";
import { parentOf } from "../requests.ts";
import type { Op, SessionState, Stat, Watcher, Znode } from "../store.ts";
import { EVENT_TYPES } from "../wire-codes.ts";
import { AclMigration, OPEN_ACL, secureAcl } from "./acls.ts";
import { CallLimiter } from "./call-limiter.ts";
import { promisifyCall, toStoreError } from "./replies.ts";

interface OpResult {
  readonly err?: number;
  readonly stat?: LibraryStat;
}

const STATES_BY_EVENT: Record<string, SessionState> = {
  connected: "connected",
  disconnected: "disconnected",
  expired: "expired",
  authenticationFailed: "expired",
};

function toStat({ version, czxid, ephemeralOwner }: LibraryStat): Stat {
  const owner = ephemeralOwner.readBigInt64BE() === 0n ? undefined : ephemeralOwner.toString("hex");
  return { version, czxid: Number(czxid.readBigInt64BE()), ephemeralOwner: owner };
}

/**
 * A session of a real ZooKeeper. Timeouts and reconnection are in the library's patch. Listeners and
 * watchers run in microtasks, so that they keep their order with replies and never throw into its parser.
 */
export class ZooKeeperSession extends BaseSession {
  readonly id: string;
  readonly timeoutMs: number;
  readonly clock = systemClock;
  readonly #client: Client;
  readonly #chroot: string;
  readonly #setsAcls: boolean;
  readonly #adapters = new WeakMap<Watcher, (event: Event) => void>();
  readonly #released: Promise<void>;
  readonly #limiter = new CallLimiter();

  protected readonly backend: Backend = {
    get: (path, watcher) => this.#limiter.run(() => this.#get(path, watcher)),
    children: (path, watcher) => this.#limiter.run(() => this.#children(path, watcher)),
    exists: (path, watcher) => this.#limiter.run(() => this.#exists(path, watcher)),
    write: (ops) => this.#limiter.run(() => this.#commit(ops)),
  };

  /** The client has just connected. It knows nothing of the chroot, so that it can create it. */
  constructor(client: Client, chroot: string, setsAcls: boolean) {
    super();
    this.#client = client;
    this.#chroot = chroot;
    this.#setsAcls = setsAcls;
    this.id = client.getSessionId().toString("hex");
    this.timeoutMs = client.getSessionTimeout();
    for (const [event, state] of Object.entries(STATES_BY_EVENT)) {
      client.on(event, () => queueMicrotask(() => this.enter(state)));
    }
    client.on("disconnected", () => this.#limiter.failWaiting());
    this.#released = new Promise((resolve) => {
      for (const event of ["closed", "expired", "authenticationFailed"]) client.once(event, resolve);
    });
  }

  /** Creates the chroot and secures what is in it. */
  async prepare({ securesServerRoot }: { readonly securesServerRoot: boolean }): Promise<void> {
    await this.#ensureOuterPath(this.#withChroot("/"));
    if (!this.#setsAcls) return;
    const migration = new AclMigration(this.#client, this.#limiter, (path) => this.#withChroot(path));
    await migration.run(securesServerRoot || this.#chroot !== "" ? "/" : "/cluster");
  }

  close(): Promise<void> {
    this.#client.close();
    this.enter("closed");
    return this.#released;
  }

  async #ensureOuterPath(full: string): Promise<void> {
    const [stat] = await retrying(() =>
      promisifyCall<[LibraryStat | null]>(full, (done) => this.#client.exists(full, done)),
    );
    if (stat !== null) return;
    await this.#ensureOuterPath(parentOf(full));
    const create = () => promisifyCall(full, (done) => this.#client.create(full, this.#aclOf("/"), done));
    await retrying(create).catch(ignoring("node-exists"));
  }

  #get(path: string, watcher?: Watcher): Promise<Znode | undefined> {
    const full = this.#withChroot(path);
    return promisifyCall<[Buffer | undefined, LibraryStat]>(path, (done) =>
      watcher ? this.#client.getData(full, this.#adapt(watcher), done) : this.#client.getData(full, done),
    ).then(([data, stat]) => ({ data: data?.toString() ?? "", stat: toStat(stat) }), ignoring("no-node"));
  }

  #children(path: string, watcher?: Watcher): Promise<string[] | undefined> {
    const full = this.#withChroot(path);
    return promisifyCall<[string[]]>(path, (done) =>
      watcher
        ? this.#client.getChildren(full, this.#adapt(watcher), done)
        : this.#client.getChildren(full, done),
    ).then(([names]) => names.sort(), ignoring("no-node"));
  }

  #exists(path: string, watcher?: Watcher): Promise<Stat | undefined> {
    const full = this.#withChroot(path);
    return promisifyCall<[LibraryStat | null]>(path, (done) =>
      watcher ? this.#client.exists(full, this.#adapt(watcher), done) : this.#client.exists(full, done),
    ).then(([stat]) => (stat === null ? undefined : toStat(stat)));
  }

  #commit(ops: readonly Op[]): Promise<(number | undefined)[]> {
    const transaction = this.#client.transaction();
    for (const op of ops) {
      const full = this.#withChroot(op.path);
      if (op.type === "create") {
        const mode = op.ephemeral ? zookeeper.CreateMode.EPHEMERAL : zookeeper.CreateMode.PERSISTENT;
        transaction.create(full, Buffer.from(op.data), this.#aclOf(op.path), mode);
      } else if (op.type === "set") transaction.setData(full, Buffer.from(op.data), op.version);
      else if (op.type === "remove") transaction.remove(full, op.version);
      else transaction.check(full, op.version);
    }
    return new Promise((resolve, reject) => {
      transaction.commit((error, results: readonly OpResult[] = []) => {
        const refused = results.findIndex(({ err }) => err);
        if (error) reject(toStoreError(error, ops[refused]?.path, refused < 0 ? undefined : refused));
        else resolve(results.map(({ stat }) => stat?.version));
      });
    });
  }

  #aclOf(path: string): ACL[] {
    return this.#setsAcls ? secureAcl(path) : OPEN_ACL;
  }

  #withChroot(path: string): string {
    return path === "/" ? this.#chroot || path : this.#chroot + path;
  }

  /** The same adapter each time, because the library drops duplicates by identity. */
  #adapt(watcher: Watcher): (event: Event) => void {
    let adapter = this.#adapters.get(watcher);
    if (adapter === undefined) {
      adapter = (event) =>
        queueMicrotask(() => {
          const type = EVENT_TYPES[event.type - 1];
          if (type !== undefined && !this.hasEnded)
            watcher({ type, path: event.path.slice(this.#chroot.length) || "/" });
        });
      this.#adapters.set(watcher, adapter);
    }
    return adapter;
  }
}
