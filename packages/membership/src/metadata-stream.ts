import {
  ClusterImage,
  ENTITY_TYPES,
  hasReached,
  type MemberKey,
  type MetadataDelta,
  type Position,
  SUPPORTED_FEATURES,
} from "@millrace/metadata";
import {
  Channels,
  ControllerService,
  type Hello,
  RpcError,
  type Sender,
  type Transport,
  type Unary,
  type WatchRequest,
} from "@millrace/rpc";
import type { Host, Timer } from "@millrace/runtime";
import { epochNonceOf } from "@millrace/zookeeper";
import type { ClusterLink } from "./link.ts";
import type { ControllerTarget } from "./registrar.ts";
import { ZooKeeperStatus } from "./zookeeper-status.ts";

const FIRST_RETRY_MS = 20;
const LAST_RETRY_MS = 500;

/** A field that is left out is sent empty, except that the features are those of this release. */
export type HelloDetails = Partial<Omit<Hello, "role" | "id" | "epoch" | "entityTypes">>;

const USUAL_DETAILS: Required<HelloDetails> = {
  features: SUPPORTED_FEATURES,
  restartedUncleanly: false,
  intact: [],
  damaged: [],
  offline: [],
  logDirs: [],
  truncated: [],
  vanished: [],
};

/** A new controller at the same address may run on a restored ZooKeeper, and so reuse an earlier epoch. */
function isFromValidatedStore(
  { position, clusterId }: MetadataDelta,
  target: ControllerTarget,
  image: ClusterImage,
): boolean {
  const isSameEpoch =
    clusterId === image.clusterId && position.controllerEpoch === image.position.controllerEpoch;
  return isSameEpoch
    ? epochNonceOf(position) === epochNonceOf(image.position)
    : position.controllerEpoch <= target.controllerEpoch;
}

/** Follows the active controller's metadata, and opens the stream again whenever it ends. */
export class MetadataStream implements ClusterLink {
  readonly image = new ClusterImage();
  readonly channels: Channels;
  readonly zooKeeper = new ZooKeeperStatus();
  epoch = -1;
  isCurrent = false;

  readonly #host: Host;
  readonly #member: MemberKey;
  readonly #details: () => HelloDetails;
  readonly #listeners = new Set<(delta: MetadataDelta) => void>();
  /** Each checks its condition again after a change. */
  readonly #waiters = new Set<() => void>();
  #target: ControllerTarget | undefined;
  #sender: Sender<WatchRequest> | undefined;
  #retry: Timer | undefined;
  #retryMs = FIRST_RETRY_MS;
  #isClosed = false;

  constructor(host: Host, transport: Transport, member: MemberKey, details: () => HelloDetails) {
    this.#host = host;
    this.channels = new Channels(transport);
    this.#member = member;
    this.#details = details;
  }

  follow(target: ControllerTarget): void {
    const known = this.#target;
    const isSame =
      known?.epoch === target.epoch &&
      known.controller.czxid === target.controller.czxid &&
      known.controllerEpoch === target.controllerEpoch;
    if (isSame) return;
    this.#target = target;
    this.#retryMs = FIRST_RETRY_MS;
    this.#open(target);
  }

  onDelta(listener: (delta: MetadataDelta) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  reached(position: Position, timeoutMs: number): Promise<boolean> {
    return this.#until(() => hasReached(this.image.position, position), timeoutMs);
  }

  async callController<Request, Response>(
    method: Unary<Request, Response>,
    request: Request,
    timeoutMs: number,
  ): Promise<Response> {
    const { clock } = this.#host;
    const deadlineMs = clock.monotonicMs() + timeoutMs;
    if (!this.isCurrent) await this.#until(() => this.isCurrent, timeoutMs);
    if (!this.isCurrent || this.#target === undefined)
      throw new RpcError("refused", "No controller is active.");
    const channel = this.channels.to(this.#target.controller.rpcAddress);
    return channel.call(method, request, Math.max(1, deadlineMs - clock.monotonicMs()));
  }

  close(): void {
    this.#isClosed = true;
    this.#disconnect();
    this.channels.close();
    this.zooKeeper.close();
    for (const waiter of this.#waiters) waiter();
  }

  #until(condition: () => boolean, timeoutMs: number): Promise<boolean> {
    if (condition() || this.#isClosed) return Promise.resolve(condition());
    return new Promise((resolve) => {
      const finish = (): void => {
        limit.cancel();
        this.#waiters.delete(check);
        resolve(condition());
      };
      const check = (): void => void ((condition() || this.#isClosed) && finish());
      const limit = this.#host.clock.after(timeoutMs, finish);
      this.#waiters.add(check);
    });
  }

  #disconnect(): void {
    this.isCurrent = false;
    this.#retry?.cancel();
    this.#sender?.close();
    this.#sender = undefined;
  }

  #open(target: ControllerTarget): void {
    this.#disconnect();
    if (this.#isClosed) return;
    this.#sender = this.channels.to(target.controller.rpcAddress).open(ControllerService.watch, {
      // Roles and entity types are plain strings on the wire.
      onMessage: ({ delta }) => delta && this.#receive(target, delta as MetadataDelta),
      onEnd: (error) => this.#openLater(target, error.message),
    });
    const { role, id } = this.#member;
    const hello = {
      role,
      id,
      epoch: target.epoch,
      entityTypes: ENTITY_TYPES,
      ...USUAL_DETAILS,
      ...this.#details(),
    };
    this.#sender.send({ hello, applied: null });
  }

  #openLater(target: ControllerTarget, reason: string): void {
    if (this.isCurrent) this.#host.logger.warn(`Lost the controller's metadata stream: ${reason}`);
    this.#disconnect();
    this.#retry = this.#host.clock.after(this.#retryMs, () => this.#open(target));
    this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS);
  }

  #receive(target: ControllerTarget, delta: MetadataDelta): void {
    const isBehind =
      delta.clusterId === this.image.clusterId && !hasReached(delta.position, this.image.position);
    if (isBehind || delta.clusterId !== target.clusterId) {
      this.#openLater(target, "it is from a deposed controller");
      return;
    }
    if (!isFromValidatedStore(delta, target, this.image)) {
      this.#openLater(target, "it is from a controller whose store has not been checked");
      return;
    }
    this.epoch = target.epoch;
    this.isCurrent = true;
    this.#retryMs = FIRST_RETRY_MS;
    this.image.apply(delta);
    for (const listener of this.#listeners) listener(delta);
    this.#sender?.send({ hello: null, applied: delta.position });
    for (const waiter of this.#waiters) waiter();
  }
}
