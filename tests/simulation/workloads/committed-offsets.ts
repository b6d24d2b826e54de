import { ErrorCode, OffsetFetch } from "@millrace/protocol";
import type { Client, Place } from "../world/client.ts";
import { persist } from "./workload.ts";

/** A group's committed offset, or -1, once no transaction may still change it. */
export async function committedOffset(client: Client, groupId: string, place: Place): Promise<number> {
  const topics = [{ name: place.topic, partitionIndexes: [place.partition] }];
  const result = await persist(client, async () => {
    const reply = await client.send(OffsetFetch, 7, { groupId, topics, requireStable: true });
    if (reply?.errorCode !== ErrorCode.NONE)
      return reply && { errorCode: reply.errorCode, committedOffset: -1 };
    return reply.topics[0]?.partitions[0];
  });
  return result.committedOffset;
}
