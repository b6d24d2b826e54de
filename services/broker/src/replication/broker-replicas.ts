import type { ClusterLink } from "@millrace/membership";
import { ErrorCode } from "@millrace/protocol";
import {
  BrokerService,
  type DescribeLogEndsRequest,
  type DescribeLogEndsResponse,
  type LogEnd,
  type Route,
  RpcError,
  serveDuplex,
  serveUnary,
} from "@millrace/rpc";
import type { Host, Settings } from "@millrace/runtime";
import { type Disk, type HeldReplica, type Log, type LogStore, openLogStore } from "@millrace/storage";
import { AssignedReplicas } from "./assigned-replicas.ts";
import type { ReplicationContext } from "./context.ts";
import { toReplicaSets } from "./fault-reports.ts";
import { registerGauges } from "./gauges.ts";
import { handOver } from "./hand-over.ts";
import { LiveConfigs } from "./live-configs.ts";
import { appendOwned, readOwned } from "./owned-partitions.ts";
import type { Leader, ReplicaReport, Replicas } from "./ports.ts";
import { BrokerStorageAdmin } from "./storage-admin.ts";

export async function openReplicas(ports: { host: Host; settings: Settings; disk: Disk }): Promise<Replicas> {
  const { host, settings, disk } = ports;
  const configs = new LiveConfigs(host, settings);
  const store = await openLogStore({ host, disk, settings: () => configs.settings });
  return new BrokerReplicas(host, store, configs);
}

/** Joins the logs, the cluster link and the gRPC routes. */
class BrokerReplicas implements Replicas {
  readonly store: LogStore;
  readonly routes: readonly Route[];
  storageAdmin: BrokerStorageAdmin | undefined;

  readonly #host: Host;
  readonly #configs: LiveConfigs;
  #context: ReplicationContext | undefined;
  #assigned: AssignedReplicas | undefined;
  #detach: (() => void) | undefined;

  constructor(host: Host, store: LogStore, configs: LiveConfigs) {
    this.#host = host;
    this.store = store;
    this.#configs = configs;
    this.routes = [
      serveDuplex(BrokerService.replicate, (sender) => {
        if (this.#assigned === undefined)
          throw new RpcError("unavailable", "the broker is starting or stopping");
        return this.#assigned.feeds.accept(sender);
      }),
      serveUnary(BrokerService.describeLogEnds, (request) => this.#describeLogEnds(request)),
      serveUnary(BrokerService.appendOwned, async (request) => ({
        errorCode: await appendOwned(host.clock, this, request),
      })),
      serveUnary(BrokerService.readOwned, (request) => readOwned(this, request)),
    ];
    registerGauges(host, () => this.#assigned?.all() ?? []);
  }

  get identity(): string {
    return this.store.directoryIds.join(",");
  }

  claimFor(clusterId: string): Promise<void> {
    return this.store.bindCluster(clusterId);
  }

  report(): ReplicaReport {
    const held = this.store.list();
    const inState = (wanted: HeldReplica["state"]): HeldReplica[] =>
      held.filter(({ state }) => state === wanted);
    // The store cannot list what lies in a folder that it has never read.
    const unread = [...(this.#assigned?.all() ?? [])]
      .filter(({ isOffline }) => isOffline)
      .map(({ id }) => id);
    const inventory = this.store.inventory();
    return {
      restartedUncleanly: this.#isUncleanUnreported(),
      intact: toReplicaSets(inState("intact")),
      damaged: toReplicaSets([...inState("damaged"), ...this.store.listSetAside()]),
      offline: toReplicaSets([...inState("offline"), ...unread]),
      logDirs: inventory.map(({ directoryId, brokerEpochs, logs }) => ({
        directoryId,
        brokerEpochs,
        replicas: toReplicaSets(logs),
      })),
      truncated: toReplicaSets(inventory.flatMap(({ truncated }) => truncated)),
      vanished: inventory.flatMap(({ vanished }) => vanished),
    };
  }

  attach(link: ClusterLink): void {
    const configs = this.#configs;
    const brokerId = configs.settings["broker.id"];
    this.#context = { host: this.#host, brokerId, link, settings: () => configs.settings };
    const assigned = new AssignedReplicas(this.#context, this.store, configs);
    this.#assigned = assigned;
    this.storageAdmin = new BrokerStorageAdmin({
      host: this.#host,
      store: this.store,
      image: link.image,
      replicaOf: (topic, index) => assigned.get(topic, index),
    });
    this.#detach = link.onDelta((delta) => assigned.apply(delta));
  }

  leader(topic: string, index: number): Leader | ErrorCode {
    const replica = this.#assigned?.get(topic, index);
    if (replica?.leader !== undefined) return replica.leader;
    if (replica !== undefined && replica.log === undefined) return ErrorCode.KAFKA_STORAGE_ERROR;
    const exists = this.#context?.link.image.partition(topic, index) !== undefined;
    return exists ? ErrorCode.NOT_LEADER_OR_FOLLOWER : ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
  }

  log(topic: string, index: number): Log | undefined {
    return this.#assigned?.get(topic, index)?.log;
  }

  async handOver(): Promise<void> {
    const context = this.#context;
    if (context === undefined || context.link.epoch === -1) return;
    if (context.settings()["controlled.shutdown.enable"]) await handOver(context);
    this.#assigned?.stopFollowing();
  }

  async close(): Promise<void> {
    this.#detach?.();
    this.storageAdmin?.close();
    this.#assigned?.close();
    this.#assigned = undefined;
    await this.store.close({ markClean: !this.#isUncleanUnreported() });
  }

  /** A clean stop must not hide a crash that no controller has heard of. */
  #isUncleanUnreported(): boolean {
    return !this.store.wasCleanShutdown && (this.#context?.link.epoch ?? -1) === -1;
  }

  #describeLogEnds({ replicas }: DescribeLogEndsRequest): DescribeLogEndsResponse {
    const ends = replicas.flatMap(({ topicId, partitions }) =>
      partitions.flatMap((partition): LogEnd[] => {
        const log = this.store.get(topicId, partition);
        // It may lie whole in the folder that cannot be read. With no answer, the controller waits.
        if (log === undefined && this.store.hasOfflineFolder) return [];
        // Followers take on their leader's start, so a log that lost its own ranks below any other with records.
        const lastEpoch = log === undefined || log.lostStartOffset !== undefined ? -1 : log.lastEpoch;
        // A bad batch in the middle does not shorten a log: what follows it may exist nowhere else.
        return [{ topicId, partition, lastEpoch, endOffset: log?.endOffset ?? -1 }];
      }),
    );
    return { brokerEpoch: this.#context?.link.epoch ?? -1, ends };
  }
}
