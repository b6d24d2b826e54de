import { type ClusterLink, joinCluster } from "@millrace/membership";
import {
  type ClusterImage,
  type Endpoint,
  HAS_REMOTE_STORE_KEY,
  IGNORES_CASE_KEY,
  MEMBER_DEFAULT_NAMES,
} from "@millrace/metadata";
import { type Offload, ProduceValidator } from "@millrace/records";
import type { Transport } from "@millrace/rpc";
import {
  advertisedRpcAddress,
  type Host,
  type Service,
  type Settings,
  unlessAborted,
  usesSasl,
} from "@millrace/runtime";
import { createCallers, Quotas, TokenKeys } from "@millrace/security";
import { type Disk, openLogStore } from "@millrace/storage";
import type { NewMember, Store } from "@millrace/zookeeper";
import type { BrokerServices } from "./apis/request-context.ts";
import { ignoresCase } from "./case-sensitivity.ts";
import { FetchSessions } from "./fetch/sessions.ts";
import { CoordinatorClient } from "./forwarding/coordinator-client.ts";
import { MetadataCopier } from "./metadata-copy/metadata-copier.ts";
import { endpointOf } from "./network/listeners.ts";
import type { SocketServer } from "./network/socket-server.ts";
import { ProducerIdManager } from "./produce/producer-id-manager.ts";
import { SchemaChecks } from "./produce/schema-checks.ts";
import { VerificationGuards } from "./produce/verification-guards.ts";
import { Purgatory } from "./purgatory/purgatory.ts";
import { checkBackupSettings, type RemoteStorage, startBackupsIfOn, startTiering } from "./remote-storage.ts";
import { watchCatchUp } from "./replication/catch-up.ts";
import { DynamicConfigs } from "./replication/dynamic-configs.ts";
import { ReplicaManager } from "./replication/replica-manager.ts";
import { reportReplicas } from "./replication/replica-reports.ts";
import { Dispatcher } from "./requests/dispatcher.ts";
import { EnvelopeServer } from "./requests/envelope-server.ts";
import { RequestProcessor } from "./requests/request-processor.ts";
import { type ClientServices, rpcRoutes } from "./requests/rpc-routes.ts";
import { openSaslListeners } from "./sasl/login.ts";
import { LeaseFetches } from "./share/leases.ts";
import { ShareSessions } from "./share/sessions.ts";
import { SharePartitions } from "./share/share-partitions.ts";
import { Teardown } from "./teardown.ts";

const DRAIN_MS = 2000;
/** With the authorizer among them, a service that was started without one knows to deny clients. Doctor compares the selectors. */
const PUBLISHED_SETTINGS: readonly string[] = [
  ...MEMBER_DEFAULT_NAMES,
  "authorizer.class.name",
  "replica.selector.class",
];

export interface RemoteClaim {
  readonly clusterId: string;
  /** Some of this broker's records have been uploaded, so a store that no cluster has claimed is the wrong one. */
  readonly mustBeClaimed: boolean;
}

export interface BrokerOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly store: Store;
  readonly disk: Disk;
  /** Gives up a start that is still waiting for a controller. */
  readonly signal?: AbortSignal | undefined;
  /** Left out, the broker has no Kafka listeners, and takes requests in envelopes only. */
  readonly openNetwork?: (host: Host, settings: Settings) => Promise<SocketServer>;
  /** Left out, heavy batches are checked on the event loop. The broker closes it. */
  readonly offload?: Offload;
  /** Opens the store that remote.storage.url names, if it names one. The broker closes it. */
  readonly openRemote?: ((claim: RemoteClaim) => Promise<RemoteStorage | undefined>) | undefined;
}

export interface BrokerHandle extends Service {
  readonly image: ClusterImage;
  readonly replicas: ReplicaManager;
  readonly endpoints: readonly Endpoint[];
  readonly rpcAddress: string;
}

/** Resolves once the controller has admitted the broker and it serves clients. */
export async function startBroker(options: BrokerOptions): Promise<BrokerHandle> {
  const teardown = new Teardown();
  try {
    return await start(options, teardown);
  } catch (error) {
    await teardown
      .run()
      .catch((later: unknown) => options.host.logger.error({ err: later }, "Cleaning up failed"));
    throw error;
  }
}

async function start(options: BrokerOptions, teardown: Teardown): Promise<BrokerHandle> {
  const { host, settings, transport, store, disk } = options;
  checkBackupSettings(settings);
  // Bound first, so that a port in use is reported before the logs are touched.
  const network = await options.openNetwork?.(host, settings);
  teardown.add(() => network?.close());
  const saslNames =
    network?.listeners.filter(({ protocol }) => usesSasl(protocol)).map(({ name }) => name) ?? [];
  const saslListeners = await openSaslListeners({ host, settings, image: () => link.image }, saslNames);

  let replicas: ReplicaManager | undefined;
  let clientServices: ClientServices | undefined;
  const configs = new DynamicConfigs(host, settings);
  // With one folder there is no other to keep serving, and handing each write to a thread would only cost time.
  const usesWriterThreads = settings["log.writer.threads.enable"] ?? settings["log.dirs"].length > 1;
  const logs = await openLogStore({ host, disk, settings: () => configs.settings, usesWriterThreads });
  teardown.add(() => replicas?.close() ?? logs.close({ markClean: logs.wasCleanShutdown }));
  const copier = new MetadataCopier({ host, files: disk, store: logs, brokerId: settings["broker.id"] });
  teardown.add(() => copier.close());
  const routes = rpcRoutes(
    host,
    () => replicas,
    () => clientServices,
  );
  const server = await transport.listen(settings["rpc.host"], settings["rpc.port"], routes);
  teardown.add(() => server.close());

  let opening: Promise<RemoteStorage | undefined> | undefined;
  teardown.add(async () => {
    const [opened] = await Promise.allSettled([opening]);
    if (opened.status === "fulfilled") opened.value?.store.close();
  });
  const traits = [
    ...(ignoresCase(disk, logs) ? [IGNORES_CASE_KEY] : []),
    ...(settings["remote.storage.url"] === undefined ? [] : [HAS_REMOTE_STORE_KEY]),
  ];
  const member = applicantOf(settings, server.port, network, traits);
  const { link, admitted, leave } = joinCluster({
    host,
    store,
    transport,
    member,
    // With these ids, a restarted broker can replace its own stale registration.
    identity: logs.directoryIds.join(","),
    acceptCluster: async (clusterId) => {
      await logs.bindCluster(clusterId);
      // Before the broker is given anything to lead, since a wrong store ends its start.
      opening ??= options.openRemote?.({
        clusterId,
        mustBeClaimed: logs
          .list()
          .some(({ topicId, partition }) => logs.get(topicId, partition)?.hasTieredMarker),
      });
      await opening;
    },
    onRegistered: (epoch) => logs.recordBrokerEpoch(epoch),
    report: () => (replicas === undefined ? {} : reportReplicas(replicas)),
    heartbeat: {
      intervalMs: settings["broker.heartbeat.interval.ms"],
      sessionTimeoutMs: settings["broker.session.timeout.ms"],
    },
    seen: () => copier.seenBefore,
    onStoreChecked: (history) => copier.onStoreChecked(history),
    recoverySource: () => copier.source(),
  });
  copier.attach(link);
  replicas = new ReplicaManager(host, link, logs, configs);
  // The replica manager listens first, and applies each delta to `configs`.
  link.onDelta((delta) => {
    const hasLimits = delta.configs.some(({ type }) => type === "brokers" || type === "ips");
    if (delta.isSnapshot || hasLimits) network?.configure(configs.settings, link.image);
  });
  teardown.add(leave);
  await unlessAborted(admitted, options.signal);

  const remote = await opening;
  if (remote !== undefined)
    teardown.add(startTiering(remote, { host, link, replicas, settings: () => configs.settings }));
  const broker = await createServices(options, link, replicas, teardown);
  const dispatcher = new Dispatcher(broker);
  const envelopes = new EnvelopeServer(dispatcher);
  const backups = startBackupsIfOn(
    { host, settings, link, takeCopy: () => copier.copyOf(link.image) },
    remote,
    replicas,
  );
  teardown.add(() => backups?.close());
  const backup = { ...broker, storeUrl: settings["remote.storage.url"] ?? "", backups };
  clientServices = { envelopes, callers: broker.callers, copier, share: broker, backup };
  network?.serve(
    (peer, channel) => new RequestProcessor(dispatcher, peer, channel, saslListeners.get(peer.listener)),
  );
  teardown.add(() => Promise.all([network?.close(), envelopes.close(DRAIN_MS)]));
  teardown.add(() => replicas.controlledShutdown());
  host.logger.info({ listeners: member.endpoints, rpc: member.rpcAddress }, "Serving");
  return {
    image: link.image,
    replicas,
    endpoints: member.endpoints,
    rpcAddress: member.rpcAddress,
    notReady: () => (teardown.hasBegun ? "stopping" : undefined),
    notCaughtUp: watchCatchUp(link, member.id),
    stop: () => teardown.run(),
  };
}

function applicantOf(
  settings: Settings,
  rpcPort: number,
  network: SocketServer | undefined,
  traits: readonly string[],
): NewMember {
  const given = [...settings.given].filter(([name]) => PUBLISHED_SETTINGS.includes(name));
  return {
    role: "broker",
    id: settings["broker.id"],
    rpcAddress: advertisedRpcAddress(settings, rpcPort),
    rack: settings["broker.rack"] ?? "",
    endpoints: network?.listeners.map(endpointOf) ?? [],
    defaults: Object.fromEntries([...given, ...traits.map((key) => [key, "true"])]),
  };
}

async function createServices(
  { host, settings, offload }: BrokerOptions,
  link: ClusterLink,
  replicas: ReplicaManager,
  teardown: Teardown,
): Promise<BrokerServices> {
  const { image } = link;
  const coordinators = new CoordinatorClient(link, host.clock);
  const sharePartitions = new SharePartitions({ host, settings, link, coordinators });
  const broker: BrokerServices = {
    id: settings["broker.id"],
    host,
    settings,
    link,
    image,
    replicas,
    callers: await createCallers({ host, settings, image }),
    quotas: new Quotas(host.clock, settings, image),
    tokenKeys: TokenKeys.of(settings),
    validator: new ProduceValidator(offload),
    schemaChecks: new SchemaChecks({ host, link, topic: settings["schema.registry.topic"] }),
    coordinators,
    purgatory: new Purgatory(host.clock),
    fetchSessions: new FetchSessions(host, settings["max.incremental.fetch.session.cache.slots"]),
    sharePartitions,
    shareLeases: new LeaseFetches(),
    shareSessions: new ShareSessions(host, sharePartitions, settings["group.share.max.share.sessions"]),
    verificationGuards: new VerificationGuards(),
    producerIds: new ProducerIdManager(link, host),
  };
  teardown.add(async () => {
    broker.shareSessions.close();
    broker.sharePartitions.close();
    broker.coordinators.close();
    broker.fetchSessions.close();
    await broker.validator.close();
    await broker.schemaChecks.close();
    broker.purgatory.close();
    await broker.callers.close();
  });
  forgetDeletedTopics(host, link);
  void broker.producerIds.refill();
  return broker;
}

/** Keeps the series of topics that are gone from piling up. */
function forgetDeletedTopics({ metrics }: Host, link: ClusterLink): void {
  const names = new Map([...link.image.topics.values()].map(({ id, name }) => [id, name]));
  link.onDelta(({ isSnapshot, topics, deletedTopicIds }) => {
    for (const id of isSnapshot ? [...names.keys()] : deletedTopicIds) {
      const name = names.get(id);
      if (name === undefined || link.image.topicById(id) !== undefined) continue;
      names.delete(id);
      metrics.removeSeries("topic", name);
    }
    for (const { id, name } of topics) names.set(id, name);
  });
}
