import type { Member } from "@millrace/metadata";
import type { Transport } from "@millrace/rpc";
import { ConditionVariable, type Host, OperatingFault, sleep } from "@millrace/runtime";
import {
  type ActiveController,
  ANY_VERSION,
  CONTROLLER_PATH,
  decodeController,
  decodeRegistration,
  type History,
  isStoreError,
  memberPath,
  type NewMember,
  type RecoverySource,
  readWatching,
  register,
  type SeenPosition,
  type Session,
  type Store,
} from "@millrace/zookeeper";
import { StoreValidator, type StoreValidatorOptions } from "./store-validator.ts";

const RETRY_MS = 200;
const PROBE_TIMEOUT_MS = 1000;

export interface RegistrarOptions {
  readonly host: Host;
  readonly store: Store;
  readonly transport: Transport;
  readonly member: NewMember;
  /** Lets a restarted process replace its stale registration at once. By default, unique to this process. */
  readonly identity?: string;
  /** Runs before each registration, and throws to refuse the cluster. */
  readonly acceptCluster?: (clusterId: string) => Promise<void>;
  /** Runs after each registration, and before any controller hears of its epoch. */
  readonly onRegistered?: (epoch: number) => Promise<void>;
  /** The newest metadata that this service knew before the link, such as a broker's copy on disk. */
  readonly seen?: () => SeenPosition | undefined;
  /** Runs whenever ZooKeeper is found to be at least as new as the metadata that this service knows. */
  readonly onStoreChecked?: (history: History) => void;
  /** What a broker contributes when ZooKeeper's data is rebuilt. */
  readonly recoverySource?: () => RecoverySource;
}

export interface ControllerTarget {
  readonly clusterId: string;
  readonly epoch: number;
  readonly controller: ActiveController & { readonly czxid: number };
  /** The store was checked in this epoch. A later controller may have another store under it. */
  readonly controllerEpoch: number;
}

export interface RegistrarEvents extends Pick<StoreValidatorOptions, "seen" | "onProblem"> {
  onController(target: ControllerTarget): void;
}

interface OwnRegistration extends Pick<ControllerTarget, "clusterId" | "epoch"> {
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
  readonly #changed = new ConditionVariable();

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
        await this.#runSession(this.#session);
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
    this.#onChange();
    await this.#session?.close();
  }

  readonly #onChange = (): void => {
    this.#isStale = true;
    this.#changed.notifyAll();
  };

  async #runSession(session: Session): Promise<void> {
    session.onState(this.#onChange);
    const { host, member, recoverySource, onStoreChecked } = this.#options;
    const validator = new StoreValidator(
      { ...this.#events, logger: host.logger, member, source: recoverySource },
      session,
    );
    let registration: OwnRegistration | undefined;
    while (!this.#stopping.signal.aborted && session.state !== "expired" && session.state !== "closed") {
      this.#isStale = false;
      try {
        // Read first, so that the history has at least this controller's epoch.
        const node = await readWatching(session, CONTROLLER_PATH, this.#onChange);
        const history = await validator.check(this.#onChange);
        if (history !== undefined) {
          onStoreChecked?.(history);
          if (registration !== undefined && !(await this.#isStillRegistered(session, registration, history)))
            registration = undefined;
          registration ??= await this.#register(session, history);
        }
        if (history && registration && node && !this.#stopping.signal.aborted) {
          const controller = { ...decodeController(node.data), czxid: node.stat.czxid };
          this.#events.onController({
            ...registration,
            controller,
            controllerEpoch: history.controllerEpoch,
          });
        }
      } catch (error) {
        if (!isStoreError(error, "connection-loss")) throw error;
        continue;
      }
      if (!this.#isStale) await this.#changed.wait();
    }
    if (session.state === "expired") host.logger.warn("The ZooKeeper session expired.");
  }

  async #isStillRegistered(
    session: Session,
    registration: OwnRegistration,
    history: History,
  ): Promise<boolean> {
    const { member } = this.#options;
    const node = await readWatching(session, memberPath(member), this.#onChange);
    if (node === undefined) return false;
    if (node.stat.ephemeralOwner !== session.id) throw idTaken(decodeRegistration(member, node).member);
    if (registration.epochOffset === epochOffsetOf(history)) return true;
    // The registration raced with the end of a recovery, so its epoch is from before the recovery.
    await session.remove(memberPath(member), ANY_VERSION);
    return false;
  }

  /** Undefined when it has to wait, for the first controller or for the id's holder to go. */
  async #register(session: Session, history: History): Promise<OwnRegistration | undefined> {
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
    // Whichever process holds the id now, watch for its registration to disappear.
    if ((await session.exists(memberPath(member), this.#onChange)) === undefined) this.#onChange();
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
