import type { Endpoint, Member, MemberKey, Role } from "@millrace/metadata";
import { formatListener, parseListener } from "@millrace/runtime";
import type { Znode } from "../store.ts";
import { ZnodeJson } from "./znode-json.ts";

export const ROLES: readonly Role[] = ["broker", "controller", "coordinator", "gateway"];

const REGISTRATION_VERSION = 5;

/** The parent of a role's registrations, whose children are named by id. */
export function membersPath(role: Role): string {
  return `/${role}s/ids`;
}

export function memberPath({ role, id }: MemberKey): string {
  return `${membersPath(role)}/${id}`;
}

/** A member before it has registered. */
export type NewMember = Omit<Member, "epoch">;

export interface Registration {
  readonly member: Member;
  /** Empty when it gave none. */
  readonly identity: string;
}

export function encodeRegistration(
  member: NewMember,
  identity: string,
  nowMs: number,
  epochOffset = 0,
): string {
  const { endpoints } = member;
  const plaintext = endpoints.find((endpoint) => endpoint.securityProtocol === "PLAINTEXT");
  return JSON.stringify({
    version: REGISTRATION_VERSION,
    host: plaintext?.host ?? null,
    port: plaintext?.port ?? -1,
    endpoints: endpoints.map((endpoint) => formatListener(endpoint.listener, endpoint)),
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
    epoch_offset: epochOffset > 0 ? epochOffset : undefined,
  });
}

export function decodeRegistration({ role, id }: MemberKey, { data, stat }: Znode): Registration {
  const json = new ZnodeJson(memberPath({ role, id }), data, REGISTRATION_VERSION);
  const protocols = json.stringMap("listener_security_protocol_map");
  const endpoints = json.strings("endpoints").map((text): Endpoint => {
    const { name: listener, host, port } = parseListener(text);
    const securityProtocol = protocols.get(listener);
    if (securityProtocol === undefined) throw json.malformed("endpoints");
    return { listener, securityProtocol, host, port };
  });
  const rpcAddress = json.string("rpc_address");
  const rack = json.string("rack", "");
  const defaults = Object.fromEntries(json.stringMap("defaults"));
  const epoch = stat.czxid + json.integer("epoch_offset", 0);
  return {
    member: { role, id, epoch, rpcAddress, rack, endpoints, defaults },
    identity: json.string("identity"),
  };
}

/** The key and certificate that `millrace adopt` hands to each machine, for the TLS between services. */
export const SERVICE_IDENTITY_PATH = "/millrace_service_identity";
