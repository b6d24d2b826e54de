import { once } from "node:events";
import { createServer, type Server } from "node:net";
import { OperatingFault, reservePorts, systemErrorCode } from "@millrace/runtime";

export const LOOPBACK = "127.0.0.1";

/** Resolves with the port, which is a free one when given 0. */
export async function listenOnLoopback(server: Server, port: number): Promise<number> {
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (cause) {
    const reason = systemErrorCode(cause) === "EADDRINUSE" ? "the port is in use" : String(cause);
    const message = `ZooKeeper cannot listen on ${LOOPBACK}:${port}: ${reason}. Choose another port.`;
    throw new OperatingFault(message, { cause });
  }
  const address = server.address();
  return typeof address === "object" && address !== null ? address.port : port;
}

/** Checks that the ports are free, and puts a distinct free one in place of each 0. They are held for a while. */
export async function claimPorts(wanted: readonly number[]): Promise<number[]> {
  const servers: Server[] = [];
  const ports: number[] = [];
  try {
    for (const port of wanted) {
      const server = createServer((socket) => socket.destroy());
      servers.push(server);
      ports.push(await listenOnLoopback(server, port));
    }
  } finally {
    await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  }
  await reservePorts(ports);
  return ports;
}
