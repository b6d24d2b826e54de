import type { Member, Role } from "@millrace/metadata";
import { OperatingFault, parseSettings, type Settings } from "@millrace/runtime";
import { connectOptions } from "../client/connect-options.ts";
import { isStoreError } from "../errors.ts";
import { CLUSTER_ID_PATH, decodeClusterId } from "../layout/controller.ts";
import { decodeRegistration, memberPath, membersPath } from "../layout/members.ts";
import { readStoreProblem } from "../recovery/check-store.ts";
import { isValidPath } from "../requests.ts";
import type { StoreReader } from "../store.ts";

export interface LookUpOptions {
  readonly servers: string;
  /** Empty for none. */
  readonly chroot: string;
  readonly timeoutMs: number;
  /** Only those for TLS and logging in are used. */
  readonly settings?: Settings;
}

/** For tools: reads who is registered, and writes nothing, not even the chroot. Undefined if no cluster is there. */
export async function lookUpMembers(
  role: Role,
  { servers, chroot, timeoutMs, settings = parseSettings() }: LookUpOptions,
): Promise<{ clusterId: string; members: Member[] } | undefined> {
  if (chroot !== "" && !isValidPath(chroot)) throw new OperatingFault(`${chroot} is not a ZooKeeper path.`);
  const { connectToZooKeeper } = await import("../client/connect.ts");
  const options = {
    ...connectOptions({ ...settings, "zookeeper.set.acl": false }),
    connect: servers,
    sessionTimeoutMs: timeoutMs,
    connectionTimeoutMs: timeoutMs,
  };
  const session = await connectToZooKeeper(options).catch((error: unknown) => {
    throw isStoreError(error, "unreachable")
      ? new OperatingFault(`No ZooKeeper answers at ${servers}. ${error.problem ?? ""}`.trim())
      : error;
  });
  try {
    const reader: StoreReader = {
      get: (path) => session.get(chroot + path),
      children: (path) => session.children(chroot + path),
      exists: (path) => session.exists(chroot + path),
    };
    const members: Member[] = [];
    for (const name of (await reader.children(membersPath(role))) ?? []) {
      const key = { role, id: Number(name) };
      const node = await reader.get(memberPath(key));
      if (node) members.push(decodeRegistration(key, node).member);
    }
    // Nobody registers in a store that is empty or outdated.
    const problem = members.length === 0 ? await readStoreProblem(reader) : undefined;
    if (problem !== undefined) throw new OperatingFault(problem);
    const cluster = await reader.get(CLUSTER_ID_PATH);
    return cluster && { clusterId: decodeClusterId(cluster.data), members };
  } finally {
    await session.close();
  }
}
