import { ErrorCode } from "@millrace/protocol";
import type { MemoryAccount } from "../../memory/account.ts";
import type { MemberIdentity } from "../base/group.ts";
import type { Member } from "./member.ts";
import { memberBytes } from "./sizes.ts";

/** The members of a group, oldest first. */
export class MemberTable {
  readonly #byMemberId = new Map<string, Member>();
  readonly #byInstanceId = new Map<string, Member>();
  readonly #account: MemoryAccount;

  constructor(account: MemoryAccount) {
    this.#account = account;
  }

  get size(): number {
    return this.#byMemberId.size;
  }

  all(): Member[] {
    return [...this.#byMemberId.values()];
  }

  get(memberId: string): Member | undefined {
    return this.#byMemberId.get(memberId);
  }

  getStatic(groupInstanceId: string | null): Member | undefined {
    return groupInstanceId === null ? undefined : this.#byInstanceId.get(groupInstanceId);
  }

  /** The member that a call comes from, or why there is none. */
  identify({ memberId, groupInstanceId }: MemberIdentity): Member | ErrorCode {
    const member = groupInstanceId === null ? this.get(memberId) : this.getStatic(groupInstanceId);
    if (member === undefined) return ErrorCode.UNKNOWN_MEMBER_ID;
    return member.memberId === memberId ? member : ErrorCode.FENCED_INSTANCE_ID;
  }

  add(member: Member): void {
    this.#byMemberId.set(member.memberId, member);
    if (member.groupInstanceId !== null) this.#byInstanceId.set(member.groupInstanceId, member);
    this.update(member, {});
  }

  /** The only way to change what a member holds, so that its memory is accounted for. */
  update(member: Member, changes: Partial<Pick<Member, "profile" | "assignment">>): void {
    Object.assign(member, changes);
    this.#charge(member, memberBytes(member, member.assignment.length));
  }

  delete(member: Member): void {
    this.#byMemberId.delete(member.memberId);
    if (member.groupInstanceId !== null) this.#byInstanceId.delete(member.groupInstanceId);
    this.#charge(member, 0);
  }

  rename(member: Member, memberId: string): void {
    this.delete(member);
    member.memberId = memberId;
    this.add(member);
  }

  /** The longest that any member may take to join again. */
  rebalanceTimeoutMs(): number {
    return this.all().reduce((longest, { profile }) => Math.max(longest, profile.rebalanceTimeoutMs), 0);
  }

  allSupport(protocolName: string): boolean {
    return this.all().every((member) => member.supports(protocolName));
  }

  /** Each member votes for its favourite among the protocols that all support. The oldest breaks a tie. */
  selectProtocol(): string | null {
    const members = this.all();
    const shared = members[0]?.profile.protocols.filter(({ name }) => this.allSupport(name)) ?? [];
    const votes = new Map(shared.map(({ name }) => [name, 0]));
    for (const { profile } of members) {
      const choice = profile.protocols.find(({ name }) => votes.has(name));
      if (choice !== undefined) votes.set(choice.name, (votes.get(choice.name) ?? 0) + 1);
    }
    return [...votes].sort(([, a], [, b]) => b - a)[0]?.[0] ?? null;
  }

  #charge(member: Member, bytes: number): void {
    this.#account.charge("members", bytes - member.chargedBytes);
    member.chargedBytes = bytes;
  }
}
