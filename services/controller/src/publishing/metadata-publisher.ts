import { ClusterImage, type MetadataDelta, type Position } from "@millrace/metadata";
import type { Sender, WatchResponse } from "@millrace/rpc";
import { type Clock, ConditionVariable } from "@millrace/runtime";
import type { MemberConnection } from "../members/lifecycle.ts";
import { memberKey } from "../state/member-table.ts";
import type { DeltaBody } from "./deltas.ts";

/** A member may be behind by this many entries, or 2,000 small deltas. Then a snapshot is cheaper. */
const MAX_BACKLOG_WEIGHT = 500_000;
const MIN_DELTA_WEIGHT = 250;

export interface Subscriber {
  readonly connection: MemberConnection;
  readonly sender: Sender<WatchResponse>;
  /** Called when the publisher drops it. */
  onDropped(): void;
}

/** What a subscriber has been sent and has not applied, the oldest first. */
interface Backlog {
  readonly deltas: { readonly sequence: number; readonly weight: number }[];
  weight: number;
  readonly entityTypes: readonly string[];
}

/** What release 0.1.0 can hold. A config of any other type would stop it. */
const FIRST_ENTITY_TYPES = ["topics", "brokers", "users", "clients"];

function withTypesOnly(delta: MetadataDelta, entityTypes: readonly string[]): MetadataDelta {
  const configs = delta.configs.filter(({ type }) => entityTypes.includes(type));
  return configs.length === delta.configs.length ? delta : { ...delta, configs };
}

export interface PublisherIdentity {
  readonly clusterId: string;
  readonly controllerId: number;
  readonly controllerEpoch: number;
  readonly firstSequence: number;
}

function weightOf({ topics, configs, addedAcls, removedAcls }: DeltaBody): number {
  const partitionCount = topics.reduce((sum, topic) => sum + topic.partitions.length, 0);
  const weight = partitionCount + configs.length + addedAcls.length + removedAcls.length;
  return Math.min(Math.max(weight, MIN_DELTA_WEIGHT), MAX_BACKLOG_WEIGHT / 4);
}

/** Numbers the deltas, sends them to every member, and tracks which each has applied. */
export class MetadataPublisher {
  /** All that has been published. */
  readonly image = new ClusterImage();

  readonly #clock: Clock;
  readonly #identity: PublisherIdentity;
  readonly #backlogs = new Map<Subscriber, Backlog>();
  readonly #progress = new ConditionVariable();
  #sequence: number;

  constructor(clock: Clock, identity: PublisherIdentity) {
    this.#clock = clock;
    this.#identity = identity;
    this.#sequence = identity.firstSequence;
  }

  get position(): Position {
    return { controllerEpoch: this.#identity.controllerEpoch, sequence: this.#sequence };
  }

  get nextPosition(): Position {
    return { ...this.position, sequence: this.#sequence + 1 };
  }

  withPosition(body: DeltaBody): MetadataDelta {
    const { clusterId, controllerId } = this.#identity;
    return { ...body, clusterId, controllerId, position: this.position };
  }

  publish(body: DeltaBody): void {
    this.#sequence++;
    const delta = this.withPosition(body);
    this.image.apply(delta);
    const weight = weightOf(body);
    for (const [subscriber, backlog] of this.#backlogs) {
      backlog.deltas.push({ sequence: this.#sequence, weight });
      backlog.weight += weight;
      if (backlog.weight <= MAX_BACKLOG_WEIGHT)
        subscriber.sender.send({ delta: withTypesOnly(delta, backlog.entityTypes) });
      else subscriber.onDropped();
    }
    this.#progress.notifyAll();
  }

  subscribe(subscriber: Subscriber, snapshot: DeltaBody, knownTypes: readonly string[]): void {
    // A member's earlier stream can look open for a while after the member has given it up.
    const key = memberKey(subscriber.connection);
    for (const other of this.#backlogs.keys()) if (memberKey(other.connection) === key) other.onDropped();
    const entityTypes = knownTypes.length > 0 ? knownTypes : FIRST_ENTITY_TYPES;
    this.#backlogs.set(subscriber, {
      deltas: [{ sequence: this.#sequence, weight: 0 }],
      weight: 0,
      entityTypes,
    });
    subscriber.sender.send({ delta: withTypesOnly(this.withPosition(snapshot), entityTypes) });
  }

  unsubscribe(subscriber: Subscriber): void {
    this.#backlogs.delete(subscriber);
    this.#progress.notifyAll();
  }

  acknowledge(subscriber: Subscriber, { sequence }: Position): void {
    const backlog = this.#backlogs.get(subscriber);
    if (backlog === undefined) return;
    while (backlog.deltas[0] !== undefined && backlog.deltas[0].sequence <= sequence) {
      backlog.weight -= backlog.deltas.shift()?.weight ?? 0;
    }
    this.#progress.notifyAll();
  }

  /** Resolves once every live member has applied all that is published now, or the time is up. */
  async waitUntilApplied(timeoutMs: number): Promise<void> {
    const target = this.#sequence;
    let hasTimedOut = false;
    const timer = this.#clock.after(timeoutMs, () => {
      hasTimedOut = true;
      this.#progress.notifyAll();
    });
    while (!hasTimedOut && !this.#isApplied(target)) await this.#progress.wait();
    timer.cancel();
  }

  #isApplied(sequence: number): boolean {
    return [...this.#backlogs].every(
      ([{ connection }, { deltas }]) =>
        (deltas[0]?.sequence ?? Number.POSITIVE_INFINITY) > sequence ||
        this.image.members(connection.role).get(connection.id)?.epoch !== connection.epoch,
    );
  }
}
