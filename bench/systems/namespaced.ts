import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { invariant } from "@millrace/runtime";
import { kafkaClasspath, runJava, TOOLS } from "@millrace/tests/java";
import { CLIENTS_ADDRESS, Cluster, type Host, Network, Server } from "@millrace/tests/namespaces";
import type { Driver } from "./driver.ts";

/** Three brokers with their default timeouts, where every server has a network namespace of its own. */
export interface NamespacedSystem {
  readonly bootstrap: string;
  /** A broker whose loss leaves the active controller standing. */
  victim(): Promise<Server>;
  readonly network: Network;
  readonly servers: readonly Server[];
}

const KAFKA_IDS = [1, 2, 3];

/**
 * Drops every packet between one server and the others, and all that it sends to clients. The clients run on the
 * router, where dropping their own packets would fail each connect at once, and not leave it unanswered.
 */
export function cutOff({ network, servers }: NamespacedSystem, victim: Server): () => void {
  const { address } = victim;
  const others = servers.filter((server) => server !== victim).map((server) => server.address);
  const outward = [CLIENTS_ADDRESS, ...others].map((other) => [address, other] as const);
  return network.cut([...outward, ...others.map((other) => [other, address] as const)]);
}

export async function startMillrace(folder: string): Promise<NamespacedSystem> {
  const cluster = new Cluster(folder, {});
  await cluster.start();
  const { bootstrap, network, servers } = cluster;
  return { bootstrap, network, servers, victim: async () => cluster.server("broker-1") };
}

export async function startKafka(folder: string, driver: Driver): Promise<NamespacedSystem> {
  const network = new Network();
  const hosts: Host[] = [];
  for (const _ of KAFKA_IDS) hosts.push(await network.addHost());
  const clusterId = `A${randomBytes(16).toString("base64url").slice(1)}`;
  const servers: Server[] = [];
  for (const [index, host] of hosts.entries()) {
    const name = `broker-${index + 1}`;
    const file = join(folder, `${name}.properties`);
    const properties = [
      "process.roles=broker,controller",
      `node.id=${index + 1}`,
      `controller.quorum.voters=${hosts.map(({ address }, at) => `${at + 1}@${address}:9093`).join()}`,
      "controller.listener.names=CONTROLLER",
      `listeners=PLAINTEXT://${host.address}:9092,CONTROLLER://${host.address}:9093`,
      `log.dirs=${join(folder, name)}`,
    ];
    writeFileSync(file, properties.join("\n"));
    await runJava(TOOLS.storage, ["format", "--cluster-id", clusterId, "--config", file]);
    const command = ["java", "-Xms1g", "-Xmx1g", "-cp", await kafkaClasspath(), "kafka.Kafka", file];
    servers.push(new Server(name, host, command, join(folder, `${name}.log`)));
  }
  for (const server of servers) server.start();
  const bootstrap = hosts.map(({ address }) => `${address}:9092`).join();
  await driver.run("Topics", bootstrap, "await-brokers", KAFKA_IDS.length);
  const victim = async (): Promise<Server> => {
    const server = servers[Number(await driver.run("Topics", bootstrap, "quorum-leader")) % servers.length];
    invariant(server, "Kafka has a controller");
    return server;
  };
  return { bootstrap, network, servers, victim };
}
