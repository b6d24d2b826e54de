import type { Member } from "@millrace/metadata";
import type { Transport } from "@millrace/rpc";
import { type Host, OperatingFault, sleep } from "@millrace/runtime";
import {
  type ActiveController,
  type Applicant,
  CLUSTER_ID_PATH,
  CONTROLLER_PATH,
  decodeClusterId,
  decodeController,
  decodeRegistration,
  isStoreError,
  memberPath,
  register,
  type Session,
  type Store,
} from "@millrace/zookeeper";

const RETRY_MS = 200;
const PROBE_TIMEOUT_MS = 1000;

export interface RegistrarOptions {
  readonly host: Host;
  readonly store: Store;
  readonly transport: Transport;
  readonly member: Applicant;
  /** Lets a restarted process replace its stale registration at once. By default, unique to this process. */
  readonly identity?: string;
  /** Runs before each registration, and throws to refuse the cluster. */
  readonly acceptCluster?: (clusterId: string) => Promise<void>;
  /** Runs after each registration, and before any controller hears of its epoch. */
  readonly onRegistered?: (epoch: number) => Promise<void>;
}

export interface Sighting {
  readonly clusterId: string;
  readonly epoch: number;
  readonly controller: ActiveController & { readonly czxid: number };
}

/** Keeps one member registered through any number of sessions, and tells who the controller is. */
export class Registrar {
  readonly #options: RegistrarOptions;
  readonly #identity: string;
  readonly #onSighting: (sighting: Sighting) => void;
  readonly #stopping = new AbortController();
  #session: Session | undefined;
  #hasRegistered = false;
  /** Whether a watch has fired since the znodes were last read. */
  #isStale = false;
  #wake: (() => void) | undefined;

  constructor(options: RegistrarOptions, onSighting: (sighting: Sighting) => void) {
    this.#options = options;
    this.#identity = options.identity ?? options.host.random.bytes(16).toString("base64url");
    this.#onSighting = onSighting;
  }

  /** Runs until stopped. It rejects if the first session cannot be had, or the id belongs to another. */
  async run(): Promise<void> {
    const { host, store } = this.#options;
    const { signal } = this.#stopping;
    let lastProblem = "";
    while (!signal.aborted) {
      try {
        this.#session = await store.connect(signal);
        lastProblem = "";
        await this.#hold(this.#session);
      } catch (error) {
        if (signal.aborted) return;
        if (!isStoreError(error) || this.#session === undefined || error.code === "no-auth") throw error;
        if (error.message !== lastProblem) host.logger.warn(`${error.message} Trying again.`);
        lastProblem = error.message;
        await sleep(host.clock, RETRY_MS, signal);
      } finally {
        await this.#session?.close();
      }
    }
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#notice();
    await this.#session?.close();
  }

  readonly #notice = (): void => {
    this.#isStale = true;
    this.#wake?.();
  };

  async #hold(session: Session): Promise<void> {
    session.onState(this.#notice);
    let claim: Omit<Sighting, "controller"> | undefined;
    while (!this.#stopping.signal.aborted && session.state !== "expired" && session.state !== "closed") {
      this.#isStale = false;
      try {
        if (claim !== undefined && !(await this.#stillHolds(session))) claim = undefined;
        claim ??= await this.#claim(session);
        const controller = claim && (await this.#read(session, CONTROLLER_PATH));
        if (claim !== undefined && controller !== undefined && !this.#stopping.signal.aborted) {
          const { czxid } = controller.stat;
          this.#onSighting({ ...claim, controller: { ...decodeController(controller.data), czxid } });
        }
      } catch (error) {
        if (!isStoreError(error, "connection-loss")) throw error;
        continue;
      }
      if (!this.#isStale) await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (session.state === "expired") this.#options.host.logger.warn("The ZooKeeper session expired.");
  }

  /** Reads a znode that may not exist yet, and watches it either way. */
  async #read(session: Session, path: string): ReturnType<Session["get"]> {
    const [, node] = await Promise.all([session.exists(path, this.#notice), session.get(path)]);
    return node;
  }

  async #stillHolds(session: Session): Promise<boolean> {
    const { member } = this.#options;
    const node = await this.#read(session, memberPath(member));
    if (node === undefined) return false;
    if (node.stat.ephemeralOwner === session.id) return true;
    throw idTaken(decodeRegistration(member, node).member);
  }

  /** Undefined when it has to wait, for the first controller or for the id's holder to go. */
  async #claim(session: Session): Promise<Omit<Sighting, "controller"> | undefined> {
    const { host, member, transport, acceptCluster } = this.#options;
    const cluster = await this.#read(session, CLUSTER_ID_PATH);
    if (cluster === undefined) return undefined;
    const clusterId = decodeClusterId(cluster.data);
    await acceptCluster?.(clusterId);

    let result = await register(session, member, { identity: this.#identity });
    if (result.kind === "held") {
      const { rpcAddress, epoch } = result.holder;
      const found =
        rpcAddress === member.rpcAddress ? "refused" : await transport.probe(rpcAddress, PROBE_TIMEOUT_MS);
      if (found === "open") throw idTaken(result.holder);
      if (found === "silent")
        host.logger.warn(`Waiting for the session of ${rpcAddress}, which holds this id, to end.`);
      else result = await register(session, member, { identity: this.#identity, replaceEpoch: epoch });
    }
    // Whoever holds the id now, its going is the next thing to act on.
    if ((await session.exists(memberPath(member), this.#notice)) === undefined) this.#notice();
    if (result.kind === "held") return undefined;
    if (this.#hasRegistered) host.logger.info("Registered in ZooKeeper again.");
    this.#hasRegistered = true;
    await this.#options.onRegistered?.(result.epoch);
    return { clusterId, epoch: result.epoch };
  }
}

function idTaken({ role, id, rpcAddress }: Member): OperatingFault {
  return new OperatingFault(
    `broker.id: ${role} ${id} is already running at ${rpcAddress}. Stop it, or set another broker.id.`,
  );
}
