import type { Endpoint, Member, MemberKey, Role } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import { isStoreError, StoreError } from "./errors.ts";
import { ensurePath, retrying } from "./recipes.ts";
import { parentOf } from "./requests.ts";
import type { Op, Session, Znode } from "./store.ts";
import { ZnodeJson } from "./znode-json.ts";

export const CONTROLLER_PATH = "/controller";
export const CONTROLLER_EPOCH_PATH = "/controller_epoch";
export const CLUSTER_ID_PATH = "/cluster/id";

const CONTROLLER_VERSION = 2;
const CLUSTER_ID_VERSION = 1;
const REGISTRATION_VERSION = 5;
const MAX_ROUNDS = 10;

export interface ActiveController {
  readonly id: number;
  readonly rpcAddress: string;
}

export function encodeController({ id, rpcAddress }: ActiveController, nowMs: number): string {
  const timestamp = String(nowMs);
  return JSON.stringify({
    version: CONTROLLER_VERSION,
    brokerid: id,
    timestamp,
    kraftControllerEpoch: -1,
    rpc_address: rpcAddress,
  });
}

export function decodeController(data: string): ActiveController {
  const json = new ZnodeJson(CONTROLLER_PATH, data, CONTROLLER_VERSION);
  return { id: json.integer("brokerid"), rpcAddress: json.string("rpc_address") };
}

export function encodeControllerEpoch(epoch: number): string {
  return String(epoch);
}

export function decodeControllerEpoch(data: string): number {
  if (/^\d{1,10}$/.test(data)) return Number(data);
  throw new OperatingFault(`ZooKeeper ${CONTROLLER_EPOCH_PATH} does not hold a number.`);
}

export function encodeClusterId(id: string): string {
  return JSON.stringify({ version: String(CLUSTER_ID_VERSION), id });
}

export function decodeClusterId(data: string): string {
  return new ZnodeJson(CLUSTER_ID_PATH, data, CLUSTER_ID_VERSION).string("id");
}

/** The parent of a role's registrations, whose children are named by id. */
export function membersPath(role: Role): string {
  return `/${role}s/ids`;
}

export function memberPath({ role, id }: MemberKey): string {
  return `${membersPath(role)}/${id}`;
}

/** A member before it has registered. */
export type Applicant = Omit<Member, "epoch">;

export interface Registration {
  readonly member: Member;
  /** Empty when it gave none. */
  readonly identity: string;
}

export function encodeRegistration(member: Applicant, identity: string, nowMs: number): string {
  const { endpoints } = member;
  const plaintext = endpoints.find((endpoint) => endpoint.securityProtocol === "PLAINTEXT");
  return JSON.stringify({
    version: REGISTRATION_VERSION,
    host: plaintext?.host ?? null,
    port: plaintext?.port ?? -1,
    endpoints: endpoints.map(
      ({ listener, host, port }) => `${listener}://${host.includes(":") ? `[${host}]` : host}:${port}`,
    ),
    listener_security_protocol_map: Object.fromEntries(
      endpoints.map((each) => [each.listener, each.securityProtocol]),
    ),
    rack: member.rack || undefined,
    jmx_port: -1,
    features: {},
    timestamp: String(nowMs),
    rpc_address: member.rpcAddress,
    identity,
    defaults: member.defaults,
  });
}

export function decodeRegistration({ role, id }: MemberKey, { data, stat }: Znode): Registration {
  const json = new ZnodeJson(memberPath({ role, id }), data, REGISTRATION_VERSION);
  const protocols = json.stringMap("listener_security_protocol_map");
  const endpoints = json.strings("endpoints").map((text): Endpoint => {
    const [, listener = "", host = "", port] = /^(.+?):\/\/\[?(.*?)\]?:(\d+)$/.exec(text) ?? [];
    const securityProtocol = protocols.get(listener);
    if (securityProtocol === undefined) throw json.malformed("endpoints");
    return { listener, securityProtocol, host, port: Number(port) };
  });
  const rpcAddress = json.string("rpc_address");
  const rack = json.string("rack", "");
  const defaults = Object.fromEntries(json.stringMap("defaults"));
  return {
    member: { role, id, epoch: stat.czxid, rpcAddress, rack, endpoints, defaults },
    identity: json.string("identity"),
  };
}

export interface RegisterOptions {
  /** Something that only one running process can hold, such as the id of a locked data folder. */
  readonly identity?: string;
  /** The epoch of a holder that the caller has found to be dead. */
  readonly replaceEpoch?: number;
}

export type RegisterResult =
  | { readonly kind: "registered"; readonly epoch: number }
  | { readonly kind: "held"; readonly holder: Member };

/**
 * Claims a member's id for this session. It is safe to repeat.
 *
 * ZooKeeper cannot make a removal depend on which incarnation of a node it finds. So a replacement can,
 * in a race, remove a third process's new claim: a member must watch its own registration.
 */
export async function register(
  session: Session,
  member: Applicant,
  options: RegisterOptions = {},
): Promise<RegisterResult> {
  const { identity = "", replaceEpoch } = options;
  const path = memberPath(member);
  const data = encodeRegistration(member, identity, session.clock.nowMs());
  await ensurePath(session, parentOf(path));
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const node = await retrying(() => session.get(path));
    if (node?.stat.ephemeralOwner === session.id) return { kind: "registered", epoch: node.stat.czxid };
    const ops: Op[] = [{ type: "create", path, data, ephemeral: true }];
    if (node !== undefined) {
      const held = decodeRegistration(member, node);
      const isStale = (identity !== "" && held.identity === identity) || held.member.epoch === replaceEpoch;
      if (!isStale) return { kind: "held", holder: held.member };
      ops.unshift({ type: "remove", path, version: node.stat.version });
    }
    try {
      await session.multi(ops);
    } catch (error) {
      // The next read shows who holds the id now.
      if (!isStoreError(error, "connection-loss", "node-exists", "no-node", "bad-version")) throw error;
    }
  }
  throw new StoreError("connection-loss", { path });
}
