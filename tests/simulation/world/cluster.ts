import { startBroker } from "@millrace/broker";
import { startController } from "@millrace/controller";
import { type CoordinatorHandle, startCoordinator } from "@millrace/group-coordinator";
import { type ClusterImage, hasReached, type PartitionState, type Topic } from "@millrace/metadata";
import { MemoryBucket } from "@millrace/remote/testing";
import type { Service, SettingsInput } from "@millrace/runtime";
import type { Log } from "@millrace/storage";
import { FlippedBits } from "./flipped-bits.ts";
import { Machine, type Ports } from "./machine.ts";
import { remoteOpener } from "./object-store.ts";
import type { World } from "./world.ts";

export type BrokerMachine = Machine<Awaited<ReturnType<typeof startBroker>>>;

export interface Shape {
  readonly brokers: number;
  readonly controllers: number;
  readonly coordinators: number;
  readonly settings: SettingsInput;
  readonly hasBucket?: boolean;
}

const SMALL_CLUSTER: SettingsInput = {
  "offsets.topic.num.partitions": 1,
  "transaction.state.log.num.partitions": 1,
  "share.coordinator.state.topic.num.partitions": 1,
  "group.initial.rebalance.delay.ms": 0,
  "group.share.min.record.lock.duration.ms": 1000,
  "group.min.session.timeout.ms": 3000,
  "group.consumer.min.session.timeout.ms": 3000,
  "group.consumer.session.timeout.ms": 3000,
  "group.consumer.min.heartbeat.interval.ms": 1000,
  "group.consumer.heartbeat.interval.ms": 1000,
  // Machines' clocks are up to a day off, and by default a leader refuses records stamped an hour ahead of its own.
  "log.message.timestamp.after.max.ms": 7 * 86_400_000,
};

/** Only whether it is set counts, since the brokers are handed their store. */
const WITH_BUCKET: SettingsInput = { "remote.storage.url": "s3://simulated" };

export const rackOf = (brokerId: number): string => `rack-${brokerId}`;

/** The real broker, controller and coordinator, each on a simulated machine. */
export class Cluster {
  readonly world: World;
  readonly brokers: readonly BrokerMachine[];
  readonly controllers: readonly Machine[];
  readonly coordinators: readonly Machine<CoordinatorHandle>[];
  readonly flippedBits = new FlippedBits();
  readonly bucket: MemoryBucket | undefined;

  constructor(world: World, shape: Shape) {
    this.world = world;
    const settings = { ...SMALL_CLUSTER, ...(shape.hasBucket && WITH_BUCKET), ...shape.settings };
    const machines = <Running extends Service>(
      role: string,
      count: number,
      launch: (ports: Ports) => Promise<Running>,
    ): Machine<Running>[] =>
      Array.from({ length: count }, (_, index) => new Machine(world, role, index + 1, settings, launch));
    this.controllers = machines("controller", shape.controllers, startController);
    const bucket = shape.hasBucket
      ? new MemoryBucket({ clock: world.clock, random: world.random.split() })
      : undefined;
    this.bucket = bucket;
    this.brokers = machines("broker", shape.brokers, (ports) => {
      const named = ports.settings["remote.storage.url"] === undefined ? undefined : bucket;
      return startBroker({ ...ports, openRemote: named && remoteOpener(named, ports.host) });
    });
    for (const broker of this.brokers)
      broker.settings = { "broker.rack": rackOf(broker.id), ...broker.settings };
    this.coordinators = machines("coordinator", shape.coordinators, startCoordinator);
  }

  get machines(): readonly Machine[] {
    return [...this.controllers, ...this.brokers, ...this.coordinators];
  }

  /** The newest metadata that any broker has. */
  get image(): ClusterImage | undefined {
    let newest: ClusterImage | undefined;
    for (const { service } of this.brokers) {
      if (service === undefined) continue;
      if (newest === undefined || !hasReached(newest.position, service.image.position))
        newest = service.image;
    }
    return newest;
  }

  partitions(): { topic: Topic; state: PartitionState }[] {
    const topics = [...(this.image?.topics.values() ?? [])];
    return topics.flatMap((topic) => topic.partitions.map((state) => ({ topic, state })));
  }

  broker(id: number): BrokerMachine {
    const machine = this.brokers[id - 1];
    if (machine === undefined) throw new RangeError(`There is no broker ${id}.`);
    return machine;
  }

  log(brokerId: number, topic: string, index: number): Log | undefined {
    return this.broker(brokerId).service?.replicas.log(topic, index);
  }

  async start(): Promise<void> {
    for (const machine of this.machines) machine.start();
    await this.converge();
  }

  converge(withinMs = 90_000): Promise<void> {
    return this.world.until(() => this.unsettled(), withinMs);
  }

  /** Why the cluster is not whole, or undefined when every service is ready and every replica in sync. */
  unsettled(): string | undefined {
    const { image } = this;
    for (const { name, service } of this.machines) {
      const reason = service === undefined ? "it has not started" : service.notReady();
      if (reason !== undefined) return `${name} is not ready: ${reason}`;
    }
    if (image?.members("broker").size !== this.brokers.length) return "some broker is not a member";
    if (image.topics.size === 0) return "there are no topics";
    const behind = this.brokers.find(
      ({ service }) => service && !hasReached(service.image.position, image.position),
    );
    if (behind !== undefined) return `${behind.name} has old metadata`;
    for (const { topic, state } of this.partitions()) {
      const { replicas, isr, adding, removing } = state;
      const isWhole = isr.length === replicas.length && adding.length + removing.length === 0;
      if (!isWhole || replicas.length < this.#fewestReplicas(topic)) {
        return `${topic.name}-${state.index} is ${JSON.stringify(state)}`;
      }
    }
    return undefined;
  }

  #fewestReplicas({ name }: Topic): number {
    return name.startsWith("__") ? Math.min(3, this.brokers.length) : 1;
  }
}
