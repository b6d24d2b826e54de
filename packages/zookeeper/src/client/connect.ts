import { connect, type Socket } from "node:net";
import { type Address, errorMessage, formatAddress, systemErrorCode } from "@millrace/runtime";
import zookeeper, { type Client } from "node-zookeeper-client";
import { StoreError } from "../errors.ts";
import type { Session } from "../store.ts";
import type { ConnectOptions } from "./connect-options.ts";
import { digestLogin, type Login, type SaslCredentials } from "./digest-md5.ts";
import { ZooKeeperSession } from "./zookeeper-session.ts";

/** The longest pause after every server has been tried once. */
const RECONNECT_PAUSE_MS = 200;
const LOGIN_ADVICE =
  "Check zookeeper.sasl.username and zookeeper.sasl.password, or the Client section of the JAAS file.";

/** The library retries in silence, so this keeps the reason why the latest attempt that reached a server failed. */
interface Attempts {
  problem?: string;
}

function watchedTlsSocket(socket: Socket, server: Address, attempts: Attempts): Socket {
  const failed = (reason: string): void => {
    attempts.problem = `TLS to ${formatAddress(server)} failed: ${reason.trim()}. Check the zookeeper.ssl settings, and that this is the server's secureClientPort.`;
  };
  return socket.once("connect", () => {
    if (attempts.problem === undefined)
      failed("the server ended the connection, as it does when it wants another client certificate");
    socket.on("error", (error) => {
      if (systemErrorCode(error) !== "ECONNRESET") failed(Reflect.get(error, "reason") ?? error.message);
    });
  });
}

function watchedLogin(credentials: SaslCredentials, attempts: Attempts): Login {
  const login = digestLogin(credentials);
  const failed = (reason: string): void => {
    attempts.problem = `The SASL login as ${credentials.username} failed: ${reason}. ${LOGIN_ADVICE}`;
  };
  // This is all that a server before 3.6 says to a wrong password.
  failed("the server ended the connection");
  return (reply) => {
    try {
      return login(reply);
    } catch (error) {
      failed(errorMessage(error));
      throw error;
    }
  };
}

/** Each session has a client of its own, so none remembers a zxid that a restored server has yet to reach. */
export async function connectToZooKeeper(options: ConnectOptions, signal?: AbortSignal): Promise<Session> {
  const [servers = ""] = options.connect.split("/", 1);
  const { sasl } = options;
  const openTls = await options.loadTls?.();
  if (signal?.aborted) throw new StoreError("unreachable");
  const attempts: Attempts = {};
  // The last two are hooks of the library's patch.
  const clientOptions = {
    sessionTimeout: options.sessionTimeoutMs,
    spinDelay: RECONNECT_PAUSE_MS,
    openSocket({ host, port }: Address): Socket {
      const server = { host, port: Number(port) };
      if (openTls !== undefined) return watchedTlsSocket(openTls(server), server, attempts);
      return connect(server).once("end", () => {
        attempts.problem ??= `${formatAddress(server)} ended the connection. If that port uses TLS, set zookeeper.ssl.client.enable=true.`;
      });
    },
    startLogin: sasl && (() => watchedLogin(sasl, attempts)),
  };
  const client = zookeeper.createClient(servers, clientOptions);
  if (options.digest !== undefined) client.addAuthInfo("digest", Buffer.from(options.digest));
  const closeClient = (): void => client.close();
  signal?.addEventListener("abort", closeClient);
  try {
    const session = await handshake(client, options, options.connect.slice(servers.length), attempts);
    // Only Millrace's own digest login closes the root of a shared ZooKeeper. Kafka leaves it open.
    if (!options.isReadOnly) await session.prepare({ securesServerRoot: options.digest !== undefined });
    return session;
  } catch (error) {
    closeClient();
    throw error;
  } finally {
    signal?.removeEventListener("abort", closeClient);
  }
}

function handshake(
  client: Client,
  options: ConnectOptions,
  chroot: string,
  attempts: Attempts,
): Promise<ZooKeeperSession> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => client.close(), options.connectionTimeoutMs);
    const fail = (): void => {
      clearTimeout(timer);
      const { problem } = attempts;
      const message =
        `zookeeper.connect: no ZooKeeper answered at ${options.connect} within ${options.connectionTimeoutMs} ms. Start one there, or correct the address. ${problem ?? ""}`.trim();
      reject(new StoreError("unreachable", { message, problem }));
    };
    client.once("closed", fail).once("expired", fail);
    client.once("authenticationFailed", () => {
      clearTimeout(timer);
      reject(new StoreError("no-auth", { message: `ZooKeeper at ${options.connect}: ${attempts.problem}` }));
    });
    client.once("connected", () => {
      clearTimeout(timer);
      resolve(new ZooKeeperSession(client, chroot, options.setsAcls));
    });
    client.connect();
  });
}
