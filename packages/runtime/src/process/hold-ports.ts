import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";

const LOOPBACK = "127.0.0.1";
const LIMIT_MS = 1000;

/** The side that closes first is the one that lingers. */
function closeConnectionFrom(localPort: number, port: number): Promise<void> {
  return new Promise((resolve) => {
    const socket = connect({ host: LOOPBACK, port, localAddress: LOOPBACK, localPort, timeout: LIMIT_MS });
    const giveUp = (): void => void socket.destroy();
    socket
      .on("error", giveUp)
      .on("timeout", giveUp)
      .on("close", () => resolve());
    socket.end().resume();
  });
}

/**
 * Keeps Linux, for a minute, from handing these unused ports to whoever asks for any port. A server that
 * names one can still listen on it. Each is left with a connection in TIME_WAIT, which needs no handle.
 * A port that cannot be held is passed over.
 */
export async function holdPorts(ports: readonly number[]): Promise<void> {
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
