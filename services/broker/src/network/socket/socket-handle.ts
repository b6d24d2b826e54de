import { type Server, Socket, type SocketConstructorOpts } from "node:net";
import { errorMessage, type Logger } from "@millrace/runtime";
import type { ClientSocket } from "./client-socket.ts";

// Node offers `onread` only to sockets that connect, and neither sendfile nor a move to another thread to
// any. These need an accepted socket's private handle. All use of it is here, and every caller has a portable path too.

interface Handle {
  readonly fd?: unknown;
  useUserBuffer?(buffer: Buffer): void;
}

type WithHandle = Socket & { _handle?: Handle | null };

export interface ReadTarget {
  /** Where the next read goes. It is asked at the start, and after each read. */
  buffer(): Buffer;
  /** False stops reading. */
  callback(bytes: number, buffer: Uint8Array): boolean;
}

/**
 * Gives a socket on which a newly accepted connection reads into the target's buffers.
 * Gives undefined, and leaves the connection as it was, where the runtime has no such handle.
 */
export function readInPlace(accepted: WithHandle, onread: ReadTarget): Socket | undefined {
  const handle = accepted._handle;
  if (typeof handle?.useUserBuffer !== "function") return undefined;
  if ("encrypted" in accepted) return decryptInPlace(accepted, handle, onread);
  accepted._handle = null;
  accepted.destroy();
  const options: SocketConstructorOpts & { handle: Handle; onread: ReadTarget } = {
    handle,
    onread,
    allowHalfOpen: true,
  };
  return new Socket(options);
}

/** A TLS socket cannot be made again around its handle, so it gets the fields that `onread` would have set. */
function decryptInPlace(socket: Socket, handle: Handle, onread: ReadTarget): Socket | undefined {
  const symbols = Object.getOwnPropertySymbols(socket);
  const [buffer, callback, generator] = ["kBuffer", "kBufferCb", "kBufferGen"].map((name) =>
    symbols.find(({ description }) => description === name),
  );
  if (!buffer || !callback || !generator || socket.readableLength > 0) return undefined;
  const first = onread.buffer();
  Object.assign(socket, { [buffer]: first, [callback]: onread.callback, [generator]: onread.buffer });
  handle.useUserBuffer?.(first);
  return socket.resume();
}

/**
 * Writes to an open plaintext socket past Node's streams, so only while those have nothing queued.
 * Neither method waits. Each gives the bytes sent: 0 on any failure.
 */
export interface DirectSend {
  bytes(socket: ClientSocket, bytes: Buffer): number;
  file(socket: ClientSocket, fd: number, position: number, length: number): number;
}

/** The system calls on sockets that Node does not offer. */
export interface SocketCalls {
  readonly send: DirectSend;
  /** Connections inherit it. False if the system refused. */
  setSendBuffer(server: Server, bytes: number): boolean;
  /** A second descriptor for the connection, which the caller must close. Negative if the system refused. */
  duplicate(socket: Socket): number;
}

const F_DUPFD_CLOEXEC = 1030;
const SOL_SOCKET = 1;
const SO_SNDBUF = 7;
const MSG_NOSIGNAL = 0x4000;

function descriptorOf(owner: ClientSocket | Server): number {
  const fd = (owner as WithHandle)._handle?.fd;
  return typeof fd === "number" ? fd : -1;
}

export async function loadSocketCalls(logger: Logger): Promise<SocketCalls | undefined> {
  if (process.platform !== "linux" || !["x64", "arm64"].includes(process.arch)) return undefined;
  try {
    const { default: koffi } = await import("koffi");
    const libc = koffi.load(null);
    const send = libc.func("long send(int, void *, size_t, int)");
    const sendfile = libc.func("long sendfile(int, int, void *, size_t)");
    const setsockopt = libc.func("int setsockopt(int, int, int, void *, uint32_t)");
    const fcntl = libc.func("int fcntl(int, int, ...)");
    const offset = new BigInt64Array(1);
    return {
      send: {
        bytes: (socket, bytes) =>
          Math.max(Number(send(descriptorOf(socket), bytes, bytes.length, MSG_NOSIGNAL)), 0),
        file(socket, fd, position, length) {
          offset[0] = BigInt(position);
          return Math.max(Number(sendfile(descriptorOf(socket), fd, offset, length)), 0);
        },
      },
      duplicate: (socket) => fcntl(descriptorOf(socket), F_DUPFD_CLOEXEC, "int", 0),
      setSendBuffer(server, bytes) {
        const value = Int32Array.of(bytes);
        return setsockopt(descriptorOf(server), SOL_SOCKET, SO_SNDBUF, value, value.byteLength) === 0;
      },
    };
  } catch (error) {
    logger.warn(`sendfile is not available, so fetches are copied through memory: ${errorMessage(error)}`);
    return undefined;
  }
}
