import { invariant } from "@millrace/runtime";
import { ProcessCluster, type ServiceProcess } from "@millrace/tests";
import { type Broker, type ClusterShape, type Gateway, SHARED_SETTINGS, type System } from "./system.ts";
import { keystore } from "./tls.ts";

/** A broker with very many partitions takes longer than the tests allow. */
const START_TIMEOUT_MS = 300_000;

const OWN_SETTINGS = {
  listeners: "PLAINTEXT://127.0.0.1:0,SSL://127.0.0.1:0",
  // The harness shrinks the internal topics, which users do not.
  "offsets.topic.num.partitions": 50,
  "transaction.state.log.num.partitions": 50,
};

/** The built bundle under the launcher's V8 flags: brokers, a controller, a coordinator and ZooKeeper. */
export function prepareMillrace({ brokers, settings, firstLogDirs }: ClusterShape): System {
  const cluster = new ProcessCluster({
    brokers,
    settings: { ...OWN_SETTINGS, "ssl.keystore.location": keystore(), ...SHARED_SETTINGS, ...settings },
    settingsFor: (role, id) =>
      role === "broker" && id === 1 && firstLogDirs ? { "log.dirs": firstLogDirs.join() } : undefined,
  });
  const addresses = (listener: string): string =>
    cluster
      .processes("broker")
      .map((broker) => broker.address(listener))
      .join();
  let gateway: Promise<Gateway> | undefined;
  return {
    name: "Millrace",
    bootstrap: "",
    tlsBootstrap: "",
    brokers: [],
    async start() {
      await cluster.boot();
      // Ports are known only now. They stay the same when a broker restarts.
      Object.assign(this, {
        bootstrap: addresses("PLAINTEXT"),
        tlsBootstrap: addresses("SSL"),
        brokers: cluster.processes("broker").map(asBroker),
      });
    },
    pids: () => [...cluster.processes(), ...cluster.zookeeper.servers].flatMap(({ pid }) => pid ?? []),
    victim: async () => asBroker(cluster.broker(1)),
    gateway() {
      gateway ??= cluster.add("gateway").then(asGateway);
      return gateway;
    },
    async stop() {
      const crashed = cluster.processes().find(({ death }) => death !== undefined);
      await cluster.destroy();
      if (crashed) throw new Error(`Millrace's ${crashed.role} ${crashed.id} crashed: ${crashed.death}`);
    },
  };
}

function asBroker(broker: ServiceProcess): Broker {
  return {
    logDir: broker.logDirs.join(),
    pid: () => pidOf(broker),
    kill: () => broker.kill(),
    stop: () => broker.stop(),
    start: () => broker.start({}, START_TIMEOUT_MS),
  };
}

function asGateway(gateway: ServiceProcess): Gateway {
  return { http: gateway.address("http"), grpc: gateway.address("grpc"), pid: pidOf(gateway) };
}

function pidOf({ role, id, pid }: ServiceProcess): number {
  invariant(pid, `${role} ${id} is running`);
  return pid;
}
