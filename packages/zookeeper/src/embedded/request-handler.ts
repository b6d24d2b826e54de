import { isStoreError, type StoreErrorCode } from "../errors.ts";
import type { MemoryServer } from "../memory/memory-server.ts";
import type { TreeNode } from "../memory/tree.ts";
import { Watches } from "../memory/watches.ts";
import { checkPath } from "../requests.ts";
import type { Op, WatchEvent } from "../store.ts";
import { ERRORS_BY_NUMBER, EVENT_TYPES } from "../wire-codes.ts";
import { bool, int, type JuteReader, long, sized, string } from "./jute.ts";

const OPCODES = {
  create: 1,
  remove: 2,
  exists: 3,
  get: 4,
  set: 5,
  ping: 11,
  children: 12,
  check: 13,
  multi: 14,
  auth: 100,
  setWatches: 101,
  close: -11,
} as const;
const UNIMPLEMENTED = -6;
const AUTH_FAILED = -115;
const NOT_ATTEMPTED = -2;
const NOTIFICATION_XID = -1;
const STATE_CONNECTED = 3;
const END_OF_MULTI = Buffer.concat([int(-1), bool(true), int(-1)]);

/** A reply's body, or its error number. */
type Reply = Buffer[] | number;

function errorNumber(code: StoreErrorCode): number {
  return [...ERRORS_BY_NUMBER].find(([, known]) => known === code)?.[0] ?? UNIMPLEMENTED;
}

/** Times and the versions of children and ACLs are not kept, and read as 0. */
function encodeStat(node: TreeNode): Buffer {
  const owner = node.ephemeralOwner === undefined ? long(0) : Buffer.from(node.ephemeralOwner, "hex");
  const sizes = [int(Buffer.byteLength(node.data)), int(node.children.size)];
  return Buffer.concat([
    long(node.czxid),
    long(node.mzxid),
    long(0),
    long(0),
    int(node.version),
    int(0),
    int(0),
    owner,
    ...sizes,
    long(node.pzxid),
  ]);
}

function readOp(opcode: number, reader: JuteReader): Op {
  const path = reader.string();
  checkPath(path);
  if (opcode === OPCODES.remove) return { type: "remove", path, version: reader.int() };
  if (opcode === OPCODES.check) return { type: "check", path, version: reader.int() };
  const data = reader.string();
  if (opcode === OPCODES.set) return { type: "set", path, data, version: reader.int() };
  // Past the ACL, which means nothing where nobody can authenticate.
  reader.list(() => [reader.int(), reader.string(), reader.string()]);
  const mode = reader.int();
  if (opcode !== OPCODES.create || (mode !== 0 && mode !== 1)) throw new RangeError("Unsupported op.");
  return { type: "create", path, data, ephemeral: mode === 1 };
}

/** One connection after its handshake: the part of ZooKeeper's protocol that our client speaks. */
export class RequestHandler {
  readonly #server: MemoryServer;
  readonly #sessionId: string;
  readonly #send: (frame: Buffer) => void;
  readonly #watches = new Watches<RequestHandler>();

  constructor(server: MemoryServer, sessionId: string, send: (frame: Buffer) => void) {
    this.#server = server;
    this.#sessionId = sessionId;
    this.#send = send;
  }

  /** Returns whether the session goes on. Throws on a malformed request, or one that cannot be saved. */
  serve(reader: JuteReader): boolean {
    const xid = reader.int();
    const opcode = reader.int();
    const reply = this.#answer(opcode, reader);
    const [error, body] = typeof reply === "number" ? [reply, []] : [0, reply];
    this.#send(sized([int(xid), long(this.#server.tree.zxid), int(error), ...body]));
    return opcode !== OPCODES.close && opcode !== OPCODES.auth;
  }

  notify(event: WatchEvent): void {
    if (this.#watches.take(event).size > 0) this.#sendEvent(event);
  }

  #answer(opcode: number, reader: JuteReader): Reply {
    switch (opcode) {
      case OPCODES.exists:
      case OPCODES.get:
      case OPCODES.children:
        return this.#read(opcode, reader.string(), reader.bool());
      case OPCODES.multi:
        return this.#multi(reader);
      case OPCODES.create:
        return this.#create(readOp(opcode, reader));
      case OPCODES.setWatches:
        return this.#restoreWatches(reader);
      case OPCODES.ping:
      case OPCODES.close:
        return [];
      case OPCODES.auth:
        return AUTH_FAILED;
      default:
        return UNIMPLEMENTED;
    }
  }

  #read(opcode: number, path: string, watch: boolean): Reply {
    const node = this.#server.tree.node(path);
    if (watch && (node !== undefined || opcode === OPCODES.exists)) {
      this.#watches.add(opcode === OPCODES.children ? "children" : "node", path, this);
    }
    if (node === undefined) return errorNumber("no-node");
    if (opcode === OPCODES.exists) return [encodeStat(node)];
    if (opcode === OPCODES.get) return [string(node.data), encodeStat(node)];
    return [int(node.children.size), ...[...node.children].map(string), encodeStat(node)];
  }

  #create(op: Op): Reply {
    try {
      this.#server.write([op], this.#sessionId);
      return [string(op.path)];
    } catch (error) {
      if (!isStoreError(error)) throw error;
      return errorNumber(error.code);
    }
  }

  #multi(reader: JuteReader): Reply {
    const ops: Op[] = [];
    for (;;) {
      const [opcode, isEnd] = [reader.int(), reader.bool(), reader.int()];
      if (isEnd) break;
      ops.push(readOp(opcode, reader));
    }
    try {
      const { stats } = this.#server.write(ops, this.#sessionId);
      const results = ops.flatMap(({ type, path }, index) => {
        const stat = stats[index];
        const body = type === "create" ? [string(path)] : type === "set" && stat ? [encodeStat(stat)] : [];
        return [int(OPCODES[type]), bool(false), int(0), ...body];
      });
      return [...results, END_OF_MULTI];
    } catch (error) {
      if (!isStoreError(error)) throw error;
      const { code, opIndex = 0 } = error;
      const numbers = ops.map((_, index) =>
        index < opIndex ? 0 : index === opIndex ? errorNumber(code) : NOT_ATTEMPTED,
      );
      return [...numbers.flatMap((number) => [int(-1), bool(false), int(number), int(number)]), END_OF_MULTI];
    }
  }

  /** Fires the watches whose nodes changed while the client was away, and sets the rest again. */
  #restoreWatches(reader: JuteReader): Reply {
    const seenZxid = reader.long();
    for (const type of ["changed", "created", "children"] as const) {
      for (const path of reader.list(() => reader.string())) {
        const node = this.#server.tree.node(path);
        const changedZxid = type === "children" ? node?.pzxid : node?.mzxid;
        if (node === undefined && type !== "created") this.#sendEvent({ type: "deleted", path });
        else if (changedZxid !== undefined && (type === "created" || changedZxid > seenZxid))
          this.#sendEvent({ type, path });
        else this.#watches.add(type === "children" ? type : "node", path, this);
      }
    }
    return [];
  }

  #sendEvent({ type, path }: WatchEvent): void {
    const body = [int(EVENT_TYPES.indexOf(type) + 1), int(STATE_CONNECTED), string(path)];
    this.#send(sized([int(NOTIFICATION_XID), long(-1), int(0), ...body]));
  }
}
