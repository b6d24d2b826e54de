import { type ClusterLink, joinCluster } from "@millrace/membership";
import { type ClusterImage, type Endpoint, IGNORES_CASE_KEY, MEMBER_DEFAULT_NAMES } from "@millrace/metadata";
import { type Offload, ProduceChecker } from "@millrace/records";
import {
  type EnvelopeHandler,
  formatAddress,
  RpcError,
  serveEnvelope,
  serveEnvelopeStream,
  type Transport,
} from "@millrace/rpc";
import type { Host, Service, Settings } from "@millrace/runtime";
import { createCallers, Quotas } from "@millrace/security";
import type { Disk } from "@millrace/storage";
import type { Applicant, Store } from "@millrace/zookeeper";
import { ignoresCase } from "./cluster/case-probe.ts";
import { FetchSessions } from "./fetch/sessions.ts";
import { Coordinators } from "./forwarding/coordinators.ts";
import { MetadataKeeper } from "./metadata-copy/metadata-keeper.ts";
import { endpointOf } from "./network/listeners.ts";
import type { Network } from "./network/ports.ts";
import { ProducerIds } from "./produce/producer-ids.ts";
import { TransactionGuards } from "./produce/transaction-guards.ts";
import { openReplicas, type Replicas, watchCatchUp } from "./replication/index.ts";
import { KafkaConversation } from "./requests/conversation.ts";
import { Deadlines } from "./requests/deadlines.ts";
import { Dispatcher } from "./requests/dispatcher.ts";
import { EnvelopeServer } from "./requests/envelope.ts";
import type { Broker } from "./requests/exchange.ts";
import { openGates } from "./requests/login.ts";
import { type StorageServer, storageRoutes } from "./requests/storage-routes.ts";
import { Teardown } from "./teardown.ts";

const DRAIN_MS = 2000;
/** With the authorizer among them, a service that was started without one knows to deny clients. */
const PUBLISHED_SETTINGS: readonly string[] = [...MEMBER_DEFAULT_NAMES, "authorizer.class.name"];

export interface BrokerOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly store: Store;
  readonly disk: Disk;
  /** Gives up a start that is still waiting for a controller. */
  readonly signal?: AbortSignal | undefined;
  /** Left out, the broker has no Kafka listeners, and takes requests in envelopes only. */
  readonly openNetwork?: (host: Host, settings: Settings) => Promise<Network>;
  /** Left out, heavy batches are checked on the event loop. The broker closes it. */
  readonly offload?: Offload;
}

export interface BrokerHandle extends Service {
  readonly image: ClusterImage;
  readonly replicas: Replicas;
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
  // Bound first, so that a port in use is reported before the logs are touched.
  const network = await options.openNetwork?.(host, settings);
  teardown.add(() => network?.close());
  const gates = await openGates({ host, settings, image: () => link.image }, network?.listeners ?? []);
  const replicas = await openReplicas({ host, settings, disk });
  teardown.add(() => replicas.close());
  const keeper = new MetadataKeeper({
    host,
    files: disk,
    store: replicas.store,
    brokerId: settings["broker.id"],
  });
  teardown.add(() => keeper.close());

  let envelopes: EnvelopeServer | undefined;
  let storage: StorageServer | undefined;
  const serve: EnvelopeHandler = (envelope, call, expiresAtMs) => {
    if (envelopes === undefined)
      throw new RpcError("unavailable", "The broker has not joined its cluster yet.");
    return envelopes.serve(envelope, call, expiresAtMs);
  };
  const server = await transport.listen(settings["rpc.host"], settings["rpc.port"], [
    ...replicas.routes,
    ...storageRoutes(() => storage),
    serveEnvelope(host, serve),
    serveEnvelopeStream(host, serve),
  ]);
  teardown.add(() => server.close());

  const member = applicantOf(settings, server.port, network, ignoresCase(disk, replicas.store));
  const { link, admitted, leave } = joinCluster({
    host,
    store,
    transport,
    member,
    identity: replicas.identity,
    acceptCluster: (clusterId) => replicas.claimFor(clusterId),
    onRegistered: (epoch) => replicas.store.recordBrokerEpoch(epoch),
    report: () => replicas.report(),
    seen: () => keeper.seenBefore,
    onStoreChecked: (history) => keeper.onStoreChecked(history),
    recoverySource: () => keeper.source(),
  });
  keeper.attach(link);
  replicas.attach(link);
  teardown.add(leave);
  await unlessAborted(admitted, options.signal);

  const dispatcher = new Dispatcher(await assemble(options, link, replicas, teardown));
  envelopes = new EnvelopeServer(dispatcher);
  storage = replicas.storageAdmin && {
    admin: replicas.storageAdmin,
    callers: dispatcher.broker.callers,
    staleCopies: () => keeper.staleCopies(),
  };
  network?.serve(
    (peer, wire) => new KafkaConversation(dispatcher, peer, wire, gates.get(peer.listener.name)),
  );
  teardown.add(() => Promise.all([network?.close(), envelopes?.close(DRAIN_MS)]));
  teardown.add(() => replicas.handOver());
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

function unlessAborted(waiting: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal?.reason);
    if (signal?.aborted) giveUp();
    signal?.addEventListener("abort", giveUp);
    waiting.then(resolve, reject).finally(() => signal?.removeEventListener("abort", giveUp));
  });
}

function applicantOf(
  settings: Settings,
  rpcPort: number,
  network: Network | undefined,
  isCaseIgnored: boolean,
): Applicant {
  const given = [...settings.given].filter(([name]) => PUBLISHED_SETTINGS.includes(name));
  return {
    role: "broker",
    id: settings["broker.id"],
    rpcAddress: formatAddress(settings["rpc.advertised.host"] ?? settings["rpc.host"], rpcPort),
    rack: settings["broker.rack"] ?? "",
    endpoints: network?.listeners.map(endpointOf) ?? [],
    defaults: Object.fromEntries(isCaseIgnored ? [...given, [IGNORES_CASE_KEY, "true"]] : given),
  };
}

async function assemble(
  { host, settings, offload }: BrokerOptions,
  link: ClusterLink,
  replicas: Replicas,
  teardown: Teardown,
): Promise<Broker> {
  const { image } = link;
  const broker: Broker = {
    id: settings["broker.id"],
    host,
    settings,
    link,
    image,
    replicas,
    callers: await createCallers({ host, settings, image }),
    quotas: new Quotas(host.clock, settings, image),
    checker: new ProduceChecker(offload),
    coordinators: new Coordinators(link, host.clock),
    deadlines: new Deadlines(host.clock),
    fetchSessions: new FetchSessions(host, settings["max.incremental.fetch.session.cache.slots"]),
    guards: new TransactionGuards(),
    producerIds: new ProducerIds(link, host),
  };
  teardown.add(async () => {
    broker.coordinators.close();
    broker.fetchSessions.close();
    await broker.checker.close();
    broker.deadlines.close();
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
      metrics.forget("topic", name);
    }
    for (const { id, name } of topics) names.set(id, name);
  });
}
