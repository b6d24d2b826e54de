import type { Member } from "@millrace/metadata";
import { ignoring, StoreError } from "../errors.ts";
import { decodeRegistration, encodeRegistration, memberPath, type NewMember } from "../layout/members.ts";
import { ensurePath, retrying } from "../recipes.ts";
import { parentOf } from "../requests.ts";
import type { Op, Session } from "../store.ts";

const MAX_ROUNDS = 10;

export interface RegisterOptions {
  /** Something that only one running process can hold, such as the id of a locked data folder. */
  readonly identity?: string;
  /** The epoch of a holder that the caller has found to be dead. */
  readonly replaceEpoch?: number;
  /** Added to the zxid, which starts again in a ZooKeeper that was rebuilt. */
  readonly epochOffset?: number;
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
  member: NewMember,
  options: RegisterOptions = {},
): Promise<RegisterResult> {
  const { identity = "", replaceEpoch, epochOffset } = options;
  const path = memberPath(member);
  const data = encodeRegistration(member, identity, session.clock.nowMs(), epochOffset);
  await ensurePath(session, parentOf(path));
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const node = await retrying(() => session.get(path));
    if (node?.stat.ephemeralOwner === session.id)
      return { kind: "registered", epoch: decodeRegistration(member, node).member.epoch };
    const ops: Op[] = [{ type: "create", path, data, ephemeral: true }];
    if (node !== undefined) {
      const held = decodeRegistration(member, node);
      const isStale = (identity !== "" && held.identity === identity) || held.member.epoch === replaceEpoch;
      if (!isStale) return { kind: "held", holder: held.member };
      ops.unshift({ type: "remove", path, version: node.stat.version });
    }
    // After any of these errors, the next read shows who holds the id now.
    await session.multi(ops).catch(ignoring("connection-loss", "node-exists", "no-node", "bad-version"));
  }
  throw new StoreError("connection-loss", { path });
}
