import type { Member } from "@millrace/metadata";
import type { Transport } from "@millrace/rpc";
import { type Host, OperatingFault, sleep } from "@millrace/runtime";
import {
  type ActiveController,
  ANY_VERSION,
  type Applicant,
  CONTROLLER_PATH,
  decodeController,
  decodeRegistration,
  type History,
  isStoreError,
  memberPath,
  readWatching,
  register,
  type Seen,
  type Session,
  type Source,
  type Store,
} from "@millrace/zookeeper";
import { StoreGuard, type StoreGuardPorts } from "./store-guard.ts";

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
  /** How far it has followed the metadata apart from its link, as before a restart. */
  readonly seen?: () => Seen | undefined;
  /** Runs whenever the store is found to hold all that it has seen. */
  readonly onStoreChecked?: (history: History) => void;
  /** What a broker can tell a recovery of the store. */
  readonly recoverySource?: () => Source;
}

export interface Sighting {
  readonly clusterId: string;
  readonly epoch: number;
  readonly controller: ActiveController & { readonly czxid: number };
  /** The store was checked in this epoch. A later controller may have another store under it. */
  readonly controllerEpoch: number;
}

export interface RegistrarEvents extends Pick<StoreGuardPorts, "seen" | "onProblem"> {
  onSighting(sighting: Sighting): void;
}

interface Claim extends Pick<Sighting, "clusterId" | "epoch"> {
  readonly epochOffset: number;
}

function epochOffsetOf({ lastRecovery }: History): number {
  return lastRecovery?.memberEpochOffset ?? 0;
}

/** Keeps one member registered through any number of sessions, and tells who the controller is. */
export class Registrar {
  readonly #options: RegistrarOptions;
  readonly #identity: string;
  readonly #events: RegistrarEvents;
  readonly #stopping = new AbortController();
  #session: Session | undefined;
  #hasRegistered = false;
  /** Whether a watch has fired since the znodes were last read. */
  #isStale = false;
  #wake: (() => void) | undefined;

  constructor(options: RegistrarOptions, events: RegistrarEvents) {
    this.#options = options;
    this.#identity = options.identity ?? options.host.random.bytes(16).toString("base64url");
    this.#events = events;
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
    const { host, member, recoverySource, onStoreChecked } = this.#options;
    const guard = new StoreGuard(
      { ...this.#events, logger: host.logger, member, source: recoverySource },
      session,
    );
    let claim: Claim | undefined;
    while (!this.#stopping.signal.aborted && session.state !== "expired" && session.state !== "closed") {
      this.#isStale = false;
      try {
        // Read first, so that the history has at least this controller's epoch.
        const node = await readWatching(session, CONTROLLER_PATH, this.#notice);
        const history = await guard.check(this.#notice);
        if (history !== undefined) {
          onStoreChecked?.(history);
          if (claim !== undefined && !(await this.#stillHolds(session, claim, history))) claim = undefined;
          claim ??= await this.#claim(session, history);
        }
        if (history && claim && node && !this.#stopping.signal.aborted) {
          const controller = { ...decodeController(node.data), czxid: node.stat.czxid };
          this.#events.onSighting({ ...claim, controller, controllerEpoch: history.controllerEpoch });
        }
      } catch (error) {
        if (!isStoreError(error, "connection-loss")) throw error;
        continue;
      }
      if (!this.#isStale) await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (session.state === "expired") host.logger.warn("The ZooKeeper session expired.");
  }

  async #stillHolds(session: Session, claim: Claim, history: History): Promise<boolean> {
    const { member } = this.#options;
    const node = await readWatching(session, memberPath(member), this.#notice);
    if (node === undefined) return false;
    if (node.stat.ephemeralOwner !== session.id) throw idTaken(decodeRegistration(member, node).member);
    if (claim.epochOffset === epochOffsetOf(history)) return true;
    // It was on its way while a recovery ended, and has an epoch from before it.
    await session.remove(memberPath(member), ANY_VERSION);
    return false;
  }

  /** Undefined when it has to wait, for the first controller or for the id's holder to go. */
  async #claim(session: Session, history: History): Promise<Claim | undefined> {
    const { host, member, transport, acceptCluster } = this.#options;
    const { clusterId } = history;
    if (clusterId === undefined) return undefined;
    await acceptCluster?.(clusterId);

    const options = { identity: this.#identity, epochOffset: epochOffsetOf(history) };
    let result = await register(session, member, options);
    if (result.kind === "held") {
      const { rpcAddress, epoch } = result.holder;
      const found =
        rpcAddress === member.rpcAddress ? "refused" : await transport.probe(rpcAddress, PROBE_TIMEOUT_MS);
      if (found === "open") throw idTaken(result.holder);
      if (found === "silent")
        host.logger.warn(`Waiting for the session of ${rpcAddress}, which holds this id, to end.`);
      else result = await register(session, member, { ...options, replaceEpoch: epoch });
    }
    // Whoever holds the id now, its going is the next thing to act on.
    if ((await session.exists(memberPath(member), this.#notice)) === undefined) this.#notice();
    if (result.kind === "held") return undefined;
    if (this.#hasRegistered) host.logger.info("Registered in ZooKeeper again.");
    this.#hasRegistered = true;
    await this.#options.onRegistered?.(result.epoch);
    return { clusterId, epoch: result.epoch, epochOffset: options.epochOffset };
  }
}

function idTaken({ role, id, rpcAddress }: Member): OperatingFault {
  return new OperatingFault(
    `broker.id: ${role} ${id} is already running at ${rpcAddress}. Stop it, or set another broker.id.`,
  );
}
