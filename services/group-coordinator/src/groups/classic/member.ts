import type { ErrorCode } from "@millrace/protocol";
import type { Timer } from "@millrace/runtime";
import type { MemberIdentity } from "../base/group.ts";
import type { StoredMember } from "./records.ts";

export const NO_BYTES = Buffer.alloc(0);

/** A copy for keeping. `Buffer.from` would put a small one in a shared slab, and keep all of that alive. */
export function unpooledCopy(bytes: Buffer): Buffer {
  if (bytes.length === 0) return NO_BYTES;
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

export interface Protocol {
  readonly name: string;
  readonly metadata: Buffer;
}

/** What a member sends in each JoinGroup. */
export interface MemberProfile {
  readonly clientId: string;
  readonly clientHost: string;
  readonly sessionTimeoutMs: number;
  readonly rebalanceTimeoutMs: number;
  /** In preference order. */
  readonly protocols: readonly Protocol[];
}

export interface JoinResult {
  readonly errorCode: ErrorCode;
  readonly memberId: string;
  readonly generationId: number;
  readonly protocolType: string | null;
  readonly protocolName: string | null;
  readonly leader: string;
  readonly skipAssignment: boolean;
  /** Only the leader is told the members. */
  readonly members: (MemberIdentity & { readonly metadata: Buffer })[];
}

export interface SyncResult {
  readonly errorCode: ErrorCode;
  readonly protocolType: string | null;
  readonly protocolName: string | null;
  readonly assignment: Buffer;
}

export type JoinCallback = (result: JoinResult) => void;
export type SyncCallback = (result: SyncResult) => void;

export function failedJoin(errorCode: ErrorCode, memberId: string): JoinResult {
  const nothing = { protocolType: null, protocolName: null, leader: "", skipAssignment: false, members: [] };
  return { errorCode, memberId, generationId: -1, ...nothing };
}

export function failedSync(errorCode: ErrorCode): SyncResult {
  return { errorCode, protocolType: null, protocolName: null, assignment: NO_BYTES };
}

export class Member implements MemberIdentity {
  /** Changes only when a new process replaces a static member. */
  memberId: string;
  readonly groupInstanceId: string | null;
  profile: MemberProfile;
  assignment: Buffer = NO_BYTES;
  /** Set while its call waits. A member that waits is never expired. */
  awaitingJoin: JoinCallback | undefined;
  awaitingSync: SyncCallback | undefined;
  /** It belongs to the current generation and has not asked for its assignment. */
  isSyncPending = false;
  lastHeardMs = 0;
  /** What the member table last charged for it. */
  chargedBytes = 0;
  sessionTimer: Timer | undefined;

  constructor({ memberId, groupInstanceId }: MemberIdentity, profile: MemberProfile) {
    this.memberId = memberId;
    this.groupInstanceId = groupInstanceId;
    this.profile = profile;
  }

  static restore(stored: StoredMember, protocolName: string): Member {
    const member = new Member(stored, {
      ...stored,
      protocols: [{ name: protocolName, metadata: stored.subscription }],
    });
    member.assignment = stored.assignment;
    return member;
  }

  store(protocolName: string | null): StoredMember {
    const { memberId, groupInstanceId, assignment } = this;
    const { clientId, clientHost, sessionTimeoutMs, rebalanceTimeoutMs } = this.profile;
    const subscription = this.metadataFor(protocolName);
    const timeouts = { sessionTimeoutMs, rebalanceTimeoutMs };
    return { memberId, groupInstanceId, clientId, clientHost, ...timeouts, subscription, assignment };
  }

  supports(protocolName: string): boolean {
    return this.profile.protocols.some(({ name }) => name === protocolName);
  }

  metadataFor(protocolName: string | null): Buffer {
    return this.profile.protocols.find(({ name }) => name === protocolName)?.metadata ?? NO_BYTES;
  }

  hasProtocols(protocols: readonly Protocol[]): boolean {
    const own = this.profile.protocols;
    return (
      own.length === protocols.length &&
      protocols.every(({ name, metadata }, i) => own[i]?.name === name && own[i].metadata.equals(metadata))
    );
  }

  answerJoin(result: JoinResult): void {
    const reply = this.awaitingJoin;
    this.awaitingJoin = undefined;
    reply?.(result);
  }

  answerSync(result: SyncResult): void {
    const reply = this.awaitingSync;
    this.awaitingSync = undefined;
    reply?.(result);
  }

  failWaitingCalls(errorCode: ErrorCode): void {
    this.answerJoin(failedJoin(errorCode, this.memberId));
    this.answerSync(failedSync(errorCode));
  }
}
