import type { ClusterLink } from "@millrace/membership";
import type { Transport } from "@millrace/rpc";
import { measureQueues } from "./admin/queues/describe-queues.ts";
import { measureTopicLags, type TopicLag } from "./admin/topic-lags.ts";
import type { ServerContext } from "./api/server-context.ts";
import { CallRegistry } from "./calls/call-registry.ts";
import { Consumers } from "./consume/consumers.ts";
import { BrokerConnections } from "./kafka/broker-connections.ts";
import { MemoryBudget } from "./limits/memory-budget.ts";
import type { Queue } from "./messages/types.ts";
import { Producers } from "./produce/producers.ts";
import { Receivers } from "./queue/receivers.ts";
import { Readers } from "./read/readers.ts";
import { Schemas } from "./schemas/schemas.ts";

/** What a gateway has once it has joined the cluster. */
export interface JoinedGateway
  extends Pick<ServerContext, "host" | "settings" | "authenticator" | "notReady"> {
  readonly transport: Transport;
  readonly link: ClusterLink;
}

export interface Wiring extends Omit<ServerContext, "port"> {
  measureLag(): Promise<TopicLag[]>;
  measureQueues(): Promise<Queue[]>;
  close(): Promise<void>;
}

/** Builds each module, and hands it what it uses. */
export function wireModules(gateway: JoinedGateway): Wiring {
  const { host, settings, transport, link, authenticator } = gateway;
  const gatewayId = settings["broker.id"];
  const cluster = { host, link, brokers: new BrokerConnections({ host, link, transport, gatewayId }) };
  const memory = new MemoryBudget(settings["gateway.max.buffered.bytes"]);
  const calls = new CallRegistry(cluster, settings, memory);
  const producers = new Producers({ host, settings, shutdown: calls });
  const schemas = new Schemas({ cluster, settings, producer: producers.conditional });
  const readers = new Readers({
    clock: host.clock,
    memory,
    shutdown: calls,
    rack: settings["broker.rack"] ?? "",
    schemas,
  });
  const heartbeatIntervalMs = settings["gateway.heartbeat.interval.ms"];
  const consumers = new Consumers({ readers, heartbeatIntervalMs, shutdown: calls });
  const receivers = new Receivers({ settings, shutdown: calls });
  const zooKeeperConnect = settings["zookeeper.connect"];
  const gatewayInfo = {
    gatewayId,
    authenticationSchemes: authenticator.schemes,
    zooKeeperConnect,
    transport,
  };
  return {
    ...gateway,
    calls,
    memory,
    modules: { producers, readers, consumers, receivers, schemas, gatewayInfo },
    measureLag: () => measureTopicLags(cluster, calls.signal),
    measureQueues: () => measureQueues(cluster, calls.signal),
    async close() {
      receivers.close();
      await calls.close();
      await schemas.close();
      producers.close();
      cluster.brokers.close();
      await readers.close();
    },
  };
}
