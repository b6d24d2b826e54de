import { invariant } from "@millrace/runtime";
import { type ServiceProcess, startProcessCluster } from "@millrace/tests";
import { type Broker, SHARED_SETTINGS, type System } from "./system.ts";

/** The harness shrinks the internal topics, which users do not. */
const DEFAULTS = { "offsets.topic.num.partitions": 50, "transaction.state.log.num.partitions": 50 };

/** The built bundle under the launcher's V8 flags: brokers, a controller, a coordinator and ZooKeeper. */
export async function startMillrace(count: number): Promise<System> {
  const cluster = await startProcessCluster({
    brokers: count,
    settings: { ...DEFAULTS, ...SHARED_SETTINGS },
  });
  return {
    name: "Millrace",
    bootstrap: cluster.bootstrap,
    brokers: cluster.processes("broker").map(asBroker),
    pids: () => [...cluster.processes(), ...cluster.zookeeper.servers].flatMap(({ pid }) => pid ?? []),
    victim: async () => asBroker(cluster.broker(1)),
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
    pid() {
      invariant(broker.pid, `broker ${broker.id} is running`);
      return broker.pid;
    },
    kill: () => broker.kill(),
    start: () => broker.start(),
  };
}
