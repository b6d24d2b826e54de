import { defineStruct, MAX_REQUEST_ELEMENTS, MalformedMessageError, Reader } from "@millrace/protocol";
import type { MemberTable } from "./member-table.ts";

export const CONSUMER_PROTOCOL = "consumer";

/** How every version of a consumer's subscription begins. */
const Subscription = defineStruct<{ topics: string[] }>("A subscription", { versions: [0, 0] }, [
  ["version", "int16"],
  ["topics", "string", { array: true }],
]);

/** The topics that a group's members read, or undefined if their metadata does not say. */
export function topicsOf(members: MemberTable, protocolType: string): ReadonlySet<string> | undefined {
  if (members.size === 0) return new Set();
  if (protocolType !== CONSUMER_PROTOCOL) return undefined;
  const protocolName = members.selectProtocol();
  try {
    return new Set(members.all().flatMap((member) => topicsIn(member.metadataFor(protocolName))));
  } catch (error) {
    if (error instanceof MalformedMessageError) return undefined;
    throw error;
  }
}

function topicsIn(metadata: Buffer): string[] {
  return Subscription.read(new Reader(metadata, 0, MAX_REQUEST_ELEMENTS), 0).topics;
}
