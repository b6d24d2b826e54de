import { join } from "node:path";
import {
  type Api,
  ApiVersions,
  DescribeConfigs,
  DescribeGroups,
  DescribeTransactions,
  FindCoordinator,
  IncrementalAlterConfigs,
  InitProducerId,
  Produce,
} from "@millrace/protocol";
import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import { afterAll, beforeAll } from "vitest";
import {
  createTopic,
  only,
  type ProcessCluster,
  until,
  useCluster,
  WireClient,
} from "../../harness/index.ts";
import { freePorts, type KafkaCluster, startKafka } from "../../harness/java/index.ts";
import { RecordingClient, type Server } from "./recording-client.ts";

export interface PairOptions {
  readonly brokers?: number;
  /** Adds an authorizer, for which the plain listener's callers are super users, and a SASL listener. */
  readonly secured?: boolean;
  /** Puts broker N in the rack zone-N, and lets consumers fetch from followers. */
  readonly rackAware?: boolean;
  /** Gives each broker two log folders. */
  readonly twoDisks?: boolean;
}

export interface Pair {
  readonly kafka: Server;
  readonly millrace: Server;
}

const BARRIER_TOPIC = "barrier";
/** Kafka 4 advertises Produce from version 0 for librdkafka's sake, and serves it from this one. */
const OLDEST_PRODUCE = 3;

const SHARED = { "group.max.size": 2, "auto.leader.rebalance.enable": false, "message.max.bytes": 500_000 };
const SECURED = {
  "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
  "super.users": "User:ANONYMOUS",
  "sasl.enabled.mechanisms": "PLAIN",
  "listener.name.sasl_plaintext.plain.sasl.jaas.config":
    'org.apache.kafka.common.security.plain.PlainLoginModule required user_alice="alice" user_bob="bob" user_carol="carol";',
  "delegation.token.secret.key": "known to both",
};

/** Changes a config twice. A broker that shows the second change has applied all that came before the first. */
function barrier(clients: readonly WireClient[]): () => Promise<void> {
  const resource = { resourceType: 2, resourceName: BARRIER_TOPIC };
  let count = 0;
  async function pass(): Promise<void> {
    const value = String(++count);
    await clients[0]?.call(IncrementalAlterConfigs, 1, {
      resources: [{ ...resource, configs: [{ name: "retention.ms", value }] }],
    });
    for (const client of clients) {
      const resources = [{ ...resource, configurationKeys: ["retention.ms"] }];
      await until(
        async () =>
          only(only((await client.call(DescribeConfigs, 4, { resources })).results).configs).value === value,
      );
    }
  }
  return () => pass().then(pass);
}

async function serverAt(
  addresses: readonly string[],
  loginAddress: string | undefined,
  isKafka: boolean,
  stop: () => Promise<unknown>,
): Promise<Server> {
  const clients = await Promise.all(addresses.map((address) => WireClient.connect(address)));
  const first = only(clients.slice(0, 1));
  await createTopic(first, BARRIER_TOPIC);
  const { apiKeys } = await first.call(ApiVersions, 0, {});
  const oldest = (api: Api): number =>
    api === Produce ? OLDEST_PRODUCE : (apiKeys.find(({ apiKey }) => apiKey === api.key)?.minVersion ?? 0);
  return {
    addresses,
    ...(loginAddress === undefined ? {} : { loginAddress }),
    spokenVersion: (api, version) => (isKafka ? Math.max(version, oldest(api)) : version),
    async stopLastBroker() {
      await clients.pop()?.close();
      await stop();
    },
    // A Millrace broker must show a change as soon as it has answered for it.
    settle: isKafka || addresses.length > 1 ? barrier(clients) : async () => {},
  };
}

/** Kafka makes its internal topics and takes producer ids on first use. These four keys fall in their four partitions. */
async function awaitCoordinators(recorder: RecordingClient): Promise<void> {
  const keys = ["a", "b", "c", "d"];
  const isKnown = ({ errorCode }: { errorCode: number }): boolean => errorCode < 14 || errorCode > 16;
  for (const keyType of [0, 1])
    await until(async () =>
      (await recorder.call(FindCoordinator, { keyType, coordinatorKeys: keys })).coordinators.every(isKnown),
    );
  await until(async () => isKnown(await recorder.call(InitProducerId, { transactionalId: null })));
  if (recorder.server.addresses.length > 1) return;
  await until(async () => (await recorder.call(DescribeGroups, { groups: keys })).groups.every(isKnown));
  await until(async () =>
    (await recorder.call(DescribeTransactions, { transactionalIds: keys })).transactionStates.every(isKnown),
  );
}

/** A real Kafka and a Millrace with the same settings, for the tests of one suite. */
export function usePair({
  brokers = 1,
  secured = false,
  rackAware = false,
  twoDisks = false,
}: PairOptions): () => Pair {
  const settings = { ...SHARED, ...(secured ? SECURED : {}) };
  const listeners = secured ? { listeners: "PLAINTEXT://127.0.0.1:0,SASL_PLAINTEXT://127.0.0.1:0" } : {};
  const rackSettings = (id: number): Record<string, string> =>
    rackAware ? { "broker.rack": `zone-${id}`, "replica.selector.class": RACK_AWARE_REPLICA_SELECTOR } : {};
  const diskSettings = (side: string, id: number): Record<string, string> =>
    twoDisks
      ? { "log.dirs": ["a", "b"].map((disk) => join(cluster.dataDir, `${side}-${id}${disk}`)).join() }
      : {};
  const cluster: ProcessCluster = useCluster({
    brokers,
    settings,
    settingsFor: (role, id) =>
      role === "broker" ? { ...listeners, ...rackSettings(id), ...diskSettings("millrace", id) } : {},
  });
  const pair: Pair[] = [];
  let real: KafkaCluster | undefined;

  beforeAll(async () => {
    const loginAddress = secured ? `127.0.0.1:${only(await freePorts(1))}` : undefined;
    real = await startKafka({
      brokers,
      controllers: 1,
      settings: ({ id, port, controllerPort }) => ({
        ...settings,
        ...rackSettings(id),
        ...diskSettings("kafka", id),
        "controller.quorum.append.linger.ms": 0,
        ...(secured
          ? {
              listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort},SASL_PLAINTEXT://${loginAddress}`,
              "listener.security.protocol.map":
                "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT",
            }
          : {}),
      }),
    });
    const kafka = await serverAt(real.bootstrap.split(","), loginAddress, true, async () =>
      real?.broker(brokers).stop(),
    );
    const millrace = await serverAt(
      cluster.brokers,
      secured ? cluster.broker(1).address("SASL_PLAINTEXT") : undefined,
      false,
      () => cluster.broker(brokers).stop(),
    );
    await awaitCoordinators(new RecordingClient(kafka));
    pair.push({ kafka, millrace });
  });
  afterAll(() => real?.stop());
  return () => only(pair);
}
