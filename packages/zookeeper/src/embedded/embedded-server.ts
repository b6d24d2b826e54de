import { randomBytes } from "node:crypto";
import { createServer, type Socket } from "node:net";
import { isStoreError } from "../errors.ts";
import { MemoryServer } from "../memory/memory-server.ts";
import { LOOPBACK, listenOnLoopback } from "../server/ports.ts";
import { Journal } from "./journal.ts";
import { int, JuteReader, long, sized } from "./jute.ts";
import { RequestHandler } from "./request-handler.ts";

const MAX_FRAME_BYTES = 1024 * 1024;
const MAX_CONNECTIONS = 1024;
const HANDSHAKE_TIMEOUT_MS = 10_000;
const MIN_SESSION_TIMEOUT_MS = 200;
const MAX_SESSION_TIMEOUT_MS = 600_000;
const PASSWORD_BYTES = 16;

export interface EmbeddedServerOptions {
  /** Where the znodes are kept. The caller makes sure that no other process uses it. */
  readonly file: string;
  /** A free one by default. */
  readonly port?: number;
  /** Told when a write cannot be saved. Its client loses the connection, and the write is undone. */
  readonly onError?: (error: unknown) => void;
}

export interface EmbeddedServer {
  /** The value for zookeeper.connect. */
  readonly connect: string;
  readonly port: number;
  stop(): Promise<void>;
}

/** Serves the embedded store on loopback in ZooKeeper's place. Sessions end when it stops. */
export async function startEmbeddedServer({
  file,
  port = 0,
  onError,
}: EmbeddedServerOptions): Promise<EmbeddedServer> {
  const journal = new Journal(file);
  journal.tree.save = (change) => journal.append(change);
  const sessions = new Sessions(new MemoryServer(journal.tree));
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
    serveSocket(socket, sessions, onError);
  });
  server.maxConnections = MAX_CONNECTIONS;
  const boundPort = await listenOnLoopback(server, port).catch((error: unknown) => {
    journal.close();
    throw error;
  });
  return {
    connect: `${LOOPBACK}:${boundPort}`,
    port: boundPort,
    async stop() {
      for (const socket of sockets) socket.destroy();
      sessions.endAll();
      await new Promise((resolve) => server.close(resolve));
      journal.close();
    },
  };
}

function serveSocket(socket: Socket, sessions: Sessions, onError?: (error: unknown) => void): void {
  const handshakeTimer = setTimeout(() => socket.destroy(), HANDSHAKE_TIMEOUT_MS);
  let session: ServerSession | undefined;
  let input: Buffer = Buffer.alloc(0);

  const serveFrames = (): void => {
    while (input.length >= 4 && socket.writable && !socket.writableNeedDrain) {
      const end = 4 + input.readUInt32BE();
      if (end > 4 + MAX_FRAME_BYTES) throw new RangeError("The frame is too large.");
      if (input.length < end) return;
      const reader = new JuteReader(input.subarray(4, end));
      input = input.subarray(end);
      if (session === undefined) session = sessions.handshake(reader, socket);
      else sessions.serve(session, reader);
      if (session !== undefined) clearTimeout(handshakeTimer);
    }
  };
  const pump = (): void => {
    socket.cork();
    try {
      serveFrames();
    } catch (error) {
      if (!(error instanceof RangeError || isStoreError(error))) onError?.(error);
      socket.destroy();
    }
    socket.uncork();
    if (socket.writableNeedDrain) socket.pause();
    else socket.resume();
  };

  socket.on("data", (chunk) => {
    if (socket.writable) input = Buffer.concat([input, chunk]);
    pump();
  });
  socket.on("drain", pump);
  socket.on("error", () => socket.destroy());
  socket.on("close", () => clearTimeout(handshakeTimer));
}

interface ServerSession {
  readonly id: string;
  readonly password: Buffer;
  readonly timeoutMs: number;
  readonly expiry: NodeJS.Timeout;
  connection?: { readonly socket: Socket; readonly handler: RequestHandler };
}

class Sessions {
  readonly #server: MemoryServer;
  readonly #live = new Map<string, ServerSession>();

  constructor(server: MemoryServer) {
    this.#server = server;
  }

  /** Answers a handshake. Undefined when it asks for a session that has ended. */
  handshake(reader: JuteReader, socket: Socket): ServerSession | undefined {
    const [protocolVersion, , wantedTimeoutMs] = [reader.int(), reader.long(), reader.int()];
    const id = reader.take(8).toString("hex");
    const password = reader.bytes();
    if (protocolVersion !== 0) throw new RangeError("Not a handshake.");
    const isNew = /^0+$/.test(id);
    const session = isNew ? this.#open(wantedTimeoutMs) : this.#live.get(id);
    if (session === undefined || !(isNew || session.password.equals(password))) {
      socket.end(sized([int(0), int(0), long(0), sized([Buffer.alloc(PASSWORD_BYTES)])]));
      return undefined;
    }
    const send = (frame: Buffer): void => {
      if (socket.writable) socket.write(frame);
    };
    session.connection?.socket.destroy();
    session.connection = { socket, handler: new RequestHandler(this.#server, session.id, send) };
    session.expiry.refresh();
    send(sized([int(0), int(session.timeoutMs), Buffer.from(session.id, "hex"), sized([session.password])]));
    return session;
  }

  serve(session: ServerSession, reader: JuteReader): void {
    session.expiry.refresh();
    if (session.connection?.handler.serve(reader)) return;
    session.connection?.socket.end();
    this.#end(session);
  }

  endAll(): void {
    for (const session of this.#live.values()) this.#end(session);
  }

  #open(wantedTimeoutMs: number): ServerSession {
    const timeoutMs = Math.min(Math.max(wantedTimeoutMs, MIN_SESSION_TIMEOUT_MS), MAX_SESSION_TIMEOUT_MS);
    const session: ServerSession = {
      id: this.#server.open((event) => session.connection?.handler.notify(event)),
      password: randomBytes(PASSWORD_BYTES),
      timeoutMs,
      expiry: setTimeout(() => {
        session.connection?.socket.destroy();
        this.#end(session);
      }, timeoutMs),
    };
    this.#live.set(session.id, session);
    return session;
  }

  #end(session: ServerSession): void {
    clearTimeout(session.expiry);
    this.#live.delete(session.id);
    this.#server.end(session.id);
  }
}
