import { invariant } from "@millrace/runtime";
import { freePorts, type KafkaBroker, prepareKafka } from "@millrace/tests/java";
import type { Driver } from "./driver.ts";
import { type Broker, type ClusterShape, SHARED_SETTINGS, type System } from "./system.ts";
import { keystore } from "./tls.ts";

const OWN_SETTINGS = {
  // Otherwise Kafka deletes no files in its first 30 seconds.
  "log.initial.task.delay.ms": 0,
  "ssl.keystore.type": "PEM",
  // The kernel sizes these buffers, as it does Millrace's.
  "socket.receive.buffer.bytes": -1,
  "replica.socket.receive.buffer.bytes": -1,
  // A transaction's first write waits this long, 20 ms by default, if the one before has not finished ending.
  "add.partitions.to.txn.retry.backoff.ms": 1,
};

/** Apache Kafka with the flags and heap of its start script. Each broker is a controller too, its lightest form. */
export async function prepareApacheKafka(
  { brokers, settings, firstLogDirs }: ClusterShape,
  driver: Driver,
): Promise<System> {
  const tlsAddresses = (await freePorts(brokers)).map((port) => `127.0.0.1:${port}`);
  const cluster = await prepareKafka({
    brokers,
    profile: "benchmark",
    // Linux shares CPU time between sessions first, and each of Millrace's services has its own.
    detached: true,
    settings: ({ id, port, controllerPort }) => ({
      listeners: `PLAINTEXT://127.0.0.1:${port},SSL://${tlsAddresses[id - 1]},CONTROLLER://127.0.0.1:${controllerPort}`,
      "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SSL:SSL,CONTROLLER:PLAINTEXT",
      "ssl.keystore.location": keystore(),
      ...OWN_SETTINGS,
      ...SHARED_SETTINGS,
      ...settings,
      ...(id === 1 && firstLogDirs && { "log.dirs": firstLogDirs.join() }),
    }),
  });
  return {
    name: "Kafka",
    bootstrap: cluster.bootstrap,
    tlsBootstrap: tlsAddresses.join(),
    brokers: cluster.brokers.map(asBroker),
    async start() {
      await Promise.all(cluster.brokers.map((broker) => broker.start()));
    },
    pids: () => cluster.pids(),
    async victim() {
      const controllerId = Number(await driver.run("Topics", cluster.bootstrap, "quorum-leader"));
      return asBroker(cluster.broker((controllerId % brokers) + 1));
    },
    gateway: () => Promise.reject(new Error("Kafka has no gateway.")),
    stop: () => cluster.stop(),
  };
}

function asBroker(broker: KafkaBroker): Broker {
  const pid = (): number => {
    invariant(broker.process, `Kafka's broker ${broker.id} has started`);
    return broker.process.pid;
  };
  return {
    logDir: broker.logDir,
    pid,
    kill: () => broker.kill(),
    async stop() {
      // The harness would kill a slow shutdown, and the next start would then be a recovery.
      process.kill(pid(), "SIGTERM");
      await broker.process?.exited;
    },
    start: () => broker.start(),
  };
}
