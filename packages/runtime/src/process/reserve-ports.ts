import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";

const LOOPBACK = "127.0.0.1";
const LIMIT_MS = 1000;

/** The side that closes first stays in TIME_WAIT. */
function closeConnectionFrom(localPort: number, port: number): Promise<void> {
  return new Promise((resolve) => {
    const socket = connect({ host: LOOPBACK, port, localAddress: LOOPBACK, localPort, timeout: LIMIT_MS });
    const destroy = (): void => void socket.destroy();
    socket
      .on("error", destroy)
      .on("timeout", destroy)
      .on("close", () => resolve());
    socket.end().resume();
  });
}

/**
 * Keeps Linux, for a minute, from handing these unused ports to whoever asks for any port. A server that
 * names one can still listen on it. Each is left with a connection in TIME_WAIT, which needs no handle.
 * A port that cannot be reserved is skipped.
 */
export async function reservePorts(ports: readonly number[]): Promise<void> {
  if (process.platform !== "linux" || ports.length === 0) return;
  const peer = createServer((socket) => socket.on("error", () => socket.destroy()).resume());
  const isListening = await once(peer.listen(0, LOOPBACK), "listening").then(
    () => true,
    () => false,
  );
  if (!isListening) return;
  await Promise.all(ports.map((port) => closeConnectionFrom(port, (peer.address() as AddressInfo).port)));
  peer.close();
}
