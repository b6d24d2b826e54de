/** Estimates of the memory that members take. The fixed parts were measured in V8's heap, and rounded up. */
import { textBytes } from "@millrace/protocol";
import type { MemberProfile } from "./member.ts";
import type { StoredGroup } from "./records.ts";

const MEMBER_BYTES = 2048;
const STORED_MEMBER_BYTES = 512;
const PROTOCOL_BYTES = 256;
export const PENDING_MEMBER_BYTES = 2560;

/** In whole KiB, so that an ordinary rebalance adds nothing, and goes through when the memory is full. */
function roundedUp(bytes: number): number {
  return Math.ceil(bytes / 1024) * 1024;
}

export function memberBytes(
  { groupInstanceId, profile }: { groupInstanceId: string | null; profile: MemberProfile },
  assignmentBytes: number,
): number {
  let bytes = textBytes(groupInstanceId) + textBytes(profile.clientId) + assignmentBytes;
  for (const { name, metadata } of profile.protocols)
    bytes += PROTOCOL_BYTES + textBytes(name) + metadata.length;
  return MEMBER_BYTES + roundedUp(bytes);
}

/** The stored generation keeps its members' bytes after they have left, or joined again with others. */
export function storedMembersBytes(stored: StoredGroup | undefined): number {
  let bytes = textBytes(stored?.protocolName ?? null);
  for (const { groupInstanceId, clientId, subscription, assignment } of stored?.members ?? []) {
    const textsBytes = textBytes(groupInstanceId) + textBytes(clientId);
    bytes += roundedUp(STORED_MEMBER_BYTES + textsBytes + subscription.length + assignment.length);
  }
  return bytes;
}
