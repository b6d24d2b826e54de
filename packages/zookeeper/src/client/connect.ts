import zookeeper, { type Client } from "node-zookeeper-client";
import { StoreError } from "../errors.ts";
import type { Session } from "../store.ts";
import { ZooKeeperSession } from "./zookeeper-session.ts";

/** The longest pause after every server has been tried once. */
const RECONNECT_PAUSE_MS = 200;

export interface ConnectOptions {
  /** Servers, and then a chroot if there is one. */
  readonly connect: string;
  readonly sessionTimeoutMs: number;
  readonly connectionTimeoutMs: number;
  /** USER:PASSWORD. */
  readonly digest: string | undefined;
  readonly setsAcls: boolean;
}

/** Each session has a client of its own, so none remembers a zxid that a restored server has yet to reach. */
export async function connectToZooKeeper(options: ConnectOptions, signal?: AbortSignal): Promise<Session> {
  const [servers = ""] = options.connect.split("/", 1);
  if (signal?.aborted) throw new StoreError("unreachable");
  const client = zookeeper.createClient(servers, {
    sessionTimeout: options.sessionTimeoutMs,
    spinDelay: RECONNECT_PAUSE_MS,
  });
  if (options.digest !== undefined) client.addAuthInfo("digest", Buffer.from(options.digest));
  const closeClient = (): void => client.close();
  signal?.addEventListener("abort", closeClient);
  try {
    const session = await handshake(client, options, options.connect.slice(servers.length));
    await session.prepare();
    return session;
  } catch (error) {
    closeClient();
    throw error;
  } finally {
    signal?.removeEventListener("abort", closeClient);
  }
}

function handshake(client: Client, options: ConnectOptions, chroot: string): Promise<ZooKeeperSession> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => client.close(), options.connectionTimeoutMs);
    const fail = (): void => {
      clearTimeout(timer);
      const message = `zookeeper.connect: no ZooKeeper answered at ${options.connect} within ${options.connectionTimeoutMs} ms. Start one there, or correct the address.`;
      reject(new StoreError("unreachable", { message }));
    };
    client.once("closed", fail).once("expired", fail);
    client.once("connected", () => {
      clearTimeout(timer);
      resolve(new ZooKeeperSession(client, chroot, options.setsAcls));
    });
    client.connect();
  });
}
