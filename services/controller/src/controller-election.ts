import type { ClusterLink } from "@millrace/membership";
import { RpcError } from "@millrace/rpc";
import { ConditionVariable, errorMessage, every, OperatingFault, sleep } from "@millrace/runtime";
import {
  CONTROLLER_EPOCH_PATH,
  CONTROLLER_PATH,
  type ActiveController as ControllerNode,
  checkStore,
  decodeController,
  decodeControllerEpoch,
  encodeController,
  encodeControllerEpoch,
  isStoreError,
  newerOf,
  type Op,
  positionOfImage,
  refuseUnadopted,
  retrying,
  type SeenPosition,
  type Session,
  type Store,
  type Znode,
} from "@millrace/zookeeper";
import { ActiveController, type ActiveControllerOptions } from "./active/active-controller.ts";

const RETRY_MS = 100;
const CHECK_INTERVAL_MS = 100;
const PROBE_TIMEOUT_MS = 1000;

export interface ElectionOptions extends ActiveControllerOptions {
  readonly store: Store;
  readonly self: ControllerNode;
  /** This controller's own membership, whose stream shows whether the active one is there. */
  readonly link: Pick<ClusterLink, "isCurrent" | "image">;
}

/** Competes for /controller, serves when elected, and competes again with a new session after resigning. */
export class ControllerElection {
  /** Set while this controller is active and can serve. */
  active: ActiveController | undefined;

  readonly #options: ElectionOptions;
  readonly #stopping = new AbortController();
  readonly #changed = new ConditionVariable();
  #session: Session | undefined;
  #hasChanged = false;
  #lastPublished: SeenPosition | undefined;

  constructor(options: ElectionOptions) {
    this.#options = options;
  }

  /** The last position that this controller published while it was active. */
  get published(): SeenPosition | undefined {
    return this.active === undefined ? this.#lastPublished : positionOfImage(this.active.publisher.image);
  }

  /** Runs until stopped. It rejects only for what trying again cannot fix, such as unreadable znodes. */
  async run(first: Session): Promise<void> {
    const { host, store } = this.#options;
    const { signal } = this.#stopping;
    let lastProblem = "";
    for (let given: Session | undefined = first; !signal.aborted; given = undefined) {
      try {
        this.#session = given ?? (await store.connect(signal));
        await this.#campaign(this.#session);
      } catch (error) {
        if (signal.aborted) return;
        if (!isStoreError(error) || error.code === "no-auth") throw error;
        if (error.message !== lastProblem) host.logger.warn(`${error.message} Trying again.`);
        lastProblem = error.message;
      } finally {
        await this.#session?.close();
      }
      await sleep(host.clock, RETRY_MS, signal);
    }
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#wakeUp();
    await this.#session?.close();
  }

  readonly #wakeUp = (): void => {
    this.#hasChanged = true;
    this.#changed.notifyAll();
  };

  async #untilWoken(): Promise<void> {
    if (!this.#hasChanged) await this.#changed.wait();
    this.#hasChanged = false;
  }

  async #campaign(session: Session): Promise<void> {
    session.onState(this.#wakeUp);
    // First, since Kafka's /controller would not be understood.
    await retrying(() => refuseUnadopted(session, { role: "controller", id: this.#options.self.id }));
    while (!this.#stopping.signal.aborted) {
      // The epoch is read first: if the claim is ours after that, the epoch cannot be a successor's.
      const epochNode = await retrying(() => session.get(CONTROLLER_EPOCH_PATH));
      const holder = await retrying(() => session.get(CONTROLLER_PATH, this.#wakeUp));
      const isOurs = holder?.stat.ephemeralOwner === session.id && epochNode !== undefined;
      if (!isOurs && holder !== undefined && !(await this.#isDead(decodeController(holder.data))))
        await this.#standBy();
      // A recovery that begins after this check changes the epoch's version, which fails the claim and every write.
      else if ((await this.#storeProblem(session)) !== undefined) await this.#untilWoken();
      else if (isOurs) return this.#serve(session, epochNode);
      else await this.#claim(session, epochNode, holder);
    }
  }

  async #storeProblem(session: Session): Promise<string | undefined> {
    const { self, link } = this.#options;
    const member = { role: "controller", id: self.id } as const;
    const seen = newerOf(positionOfImage(link.image), this.published);
    return (await retrying(() => checkStore(session, member, seen, this.#wakeUp))).problem;
  }

  /** A refusal counts only from an address known to have worked, or from an earlier run of this controller. */
  async #isDead({ id, rpcAddress }: ControllerNode): Promise<boolean> {
    const { self, link, transport } = this.#options;
    if (rpcAddress === self.rpcAddress) return true;
    const isSuspect = id === self.id || (!link.isCurrent && link.image.controllerId === id);
    return isSuspect && (await transport.probe(rpcAddress, PROBE_TIMEOUT_MS)) === "refused";
  }

  async #standBy(): Promise<void> {
    const { host, link } = this.#options;
    const timer = every(
      host.clock,
      () => CHECK_INTERVAL_MS,
      () => link.isCurrent || this.#wakeUp(),
    );
    await this.#untilWoken();
    timer.cancel();
  }

  /** Every claim raises the epoch, so one made on a stale reading fails. The next reading shows who won. */
  async #claim(session: Session, epochNode: Znode | undefined, deadHolder: Znode | undefined): Promise<void> {
    const { host, self } = this.#options;
    const data = encodeControllerEpoch(
      epochNode === undefined ? 1 : decodeControllerEpoch(epochNode.data) + 1,
    );
    const path = CONTROLLER_EPOCH_PATH;
    const ops: Op[] = [
      epochNode
        ? { type: "set", path, data, version: epochNode.stat.version }
        : { type: "create", path, data },
    ];
    if (deadHolder) ops.push({ type: "remove", path: CONTROLLER_PATH, version: deadHolder.stat.version });
    ops.push({
      type: "create",
      path: CONTROLLER_PATH,
      data: encodeController(self, host.clock.nowMs()),
      ephemeral: true,
    });
    try {
      await session.multi(ops);
    } catch (error) {
      const isRace = isStoreError(error, "connection-loss", "node-exists", "bad-version");
      if (!isRace && !(deadHolder && isStoreError(error, "no-node"))) throw error;
    }
  }

  async #serve(session: Session, epochNode: Znode): Promise<void> {
    const { logger } = this.#options.host;
    const epoch = decodeControllerEpoch(epochNode.data);
    const resignation = new AbortController();
    const { signal } = resignation;
    const resign = (error: unknown): void => {
      this.#lastPublished = this.published;
      this.active = undefined;
      resignation.abort(error);
      this.#wakeUp();
    };
    session.onState((state) => {
      if (state === "expired" || state === "closed") resign(new Resignation("its ZooKeeper session ended"));
    });
    try {
      const active = await ActiveController.begin(this.#options, {
        session,
        epoch,
        epochVersion: epochNode.stat.version,
        signal,
        resign,
      });
      signal.throwIfAborted();
      this.active = active;
      logger.info({ epoch }, "This controller is now the active one.");
      await this.#watchLeadership(session, signal);
    } catch (error) {
      resign(error);
    }
    const reason: unknown = signal.reason;
    if (this.#stopping.signal.aborted) return;
    const isTransient = reason instanceof Resignation || reason instanceof RpcError || isStoreError(reason);
    if (!isTransient || isStoreError(reason, "no-auth")) throw reason;
    logger.warn({ epoch }, `This controller is no longer the active one: ${errorMessage(reason)}`);
  }

  /** Only ever ends by throwing the reason. */
  async #watchLeadership(session: Session, signal: AbortSignal): Promise<void> {
    for (;;) {
      if (this.#stopping.signal.aborted) throw new Resignation("it is stopping");
      signal.throwIfAborted();
      const holder = await retrying(() => session.exists(CONTROLLER_PATH, this.#wakeUp));
      if (holder?.ephemeralOwner !== session.id) throw new Resignation(`${CONTROLLER_PATH} was removed`);
      const problem = await this.#storeProblem(session);
      if (problem !== undefined) throw new Resignation(problem);
      await this.#untilWoken();
    }
  }
}

class Resignation extends OperatingFault {}
