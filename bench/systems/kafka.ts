import { invariant } from "@millrace/runtime";
import { type KafkaBroker, startKafka } from "@millrace/tests/java";
import type { Driver } from "../load/driver.ts";
import { type Broker, SHARED_SETTINGS, type System } from "./system.ts";

/** Without this, Kafka deletes no files in its first 30 seconds. */
const OWN_SETTINGS = { "log.initial.task.delay.ms": 0 };

/** Apache Kafka with the flags and heap of its start script. Each broker is a controller too, its lightest form. */
export async function startApacheKafka(count: number, driver: Driver): Promise<System> {
  const settings = { ...OWN_SETTINGS, ...SHARED_SETTINGS };
  const cluster = await startKafka({ brokers: count, profile: "benchmark", settings });
  return {
    name: "Kafka",
    bootstrap: cluster.bootstrap,
    brokers: cluster.brokers.map(asBroker),
    pids: () => cluster.pids(),
    async victim() {
      const controllerId = Number(await driver.run("Topics", cluster.bootstrap, "quorum-leader"));
      return asBroker(cluster.broker((controllerId % count) + 1));
    },
    stop: () => cluster.stop(),
  };
}

function asBroker(broker: KafkaBroker): Broker {
  return {
    logDir: broker.logDir,
    pid() {
      invariant(broker.process, `Kafka's broker ${broker.id} has started`);
      return broker.process.pid;
    },
    kill: () => broker.kill(),
    start: () => broker.start(),
  };
}
