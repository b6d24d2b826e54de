import { fileURLToPath } from "node:url";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { ensurePath, openStore, type Session } from "@millrace/zookeeper";
import { Kafka, logLevel } from "kafkajs";
import type { ProcessCluster } from "../../harness/index.ts";

/** One folder for each release, written by that release and never changed. */
export const RELEASES = fileURLToPath(new URL("releases", import.meta.url));

const NEVER = 2 ** 31 - 1;

/** Nothing may expire, however old a release's data is by the time it is read. */
export const SETTINGS = {
  "offsets.topic.num.partitions": 1,
  "transaction.state.log.num.partitions": 1,
  "log.retention.ms": -1,
  "offsets.retention.minutes": NEVER,
  "authorizer.class.name": "acl",
  "super.users": "User:ANONYMOUS",
};

/** By path, parents first. */
export type Znodes = Record<string, string>;

export function sessionOf(connect: string): Promise<Session> {
  return openStore(
    testHost({ clock: systemClock }),
    parseSettings({ "zookeeper.connect": connect }),
  ).connect();
}

export async function readZnodes(session: Session, parent = ""): Promise<Znodes> {
  const znodes: Znodes = {};
  for (const name of (await session.children(parent || "/")) ?? []) {
    const path = `${parent}/${name}`;
    const node = path === "/zookeeper" ? undefined : await session.get(path);
    if (node === undefined || node.stat.ephemeralOwner !== undefined) continue;
    Object.assign(znodes, { [path]: node.data }, await readZnodes(session, path));
  }
  return znodes;
}

export async function writeZnodes(session: Session, znodes: Znodes): Promise<void> {
  for (const [path, data] of Object.entries(znodes)) {
    await ensurePath(session, path);
    await session.set(path, data, -1);
  }
}

export function kafkaOf(cluster: ProcessCluster): Kafka {
  process.env.KAFKAJS_NO_PARTITIONER_WARNING = "1";
  return new Kafka({ brokers: cluster.brokers, logLevel: logLevel.NOTHING });
}
