import { errorName, JoinGroup, OffsetCommit, SyncGroup } from "@millrace/protocol";
import { only, WireClient } from "@millrace/tests";
import type { System } from "../systems/system.ts";
import { type Topic, uniqueName } from "./topic.ts";

const CONNECTIONS = 10;
const COMMITS_EACH = 20;
const SESSION_TIMEOUT_MS = 120_000;

/** On a lone broker, forms groups of one member. Each commits a few times and stays. */
export async function formGroups(system: System, topic: Topic, groups: number): Promise<void> {
  let remaining = groups;
  const work = async (): Promise<void> => {
    const client = await WireClient.connect(system.bootstrap);
    try {
      while (remaining-- > 0) await formGroup(client, topic.name);
    } finally {
      await client.close();
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, work));
}

async function formGroup(client: WireClient, topic: string): Promise<void> {
  const [groupId, opaque] = [uniqueName("group"), Buffer.from(topic)];
  const timeouts = { sessionTimeoutMs: SESSION_TIMEOUT_MS, rebalanceTimeoutMs: SESSION_TIMEOUT_MS };
  const protocols = [{ name: "range", metadata: opaque }];
  const { memberId, generationId } = checked(
    await client.call(JoinGroup, 3, { groupId, protocolType: "bench", protocols, ...timeouts }),
  );
  const assignments = [{ memberId, assignment: opaque }];
  checked(await client.call(SyncGroup, 3, { groupId, memberId, generationId, assignments }));
  for (let committedOffset = 0; committedOffset < COMMITS_EACH; committedOffset++) {
    const topics = [{ name: topic, partitions: [{ partitionIndex: 0, committedOffset }] }];
    const reply = await client.call(OffsetCommit, 8, {
      groupId,
      memberId,
      generationIdOrMemberEpoch: generationId,
      topics,
    });
    checked(only(only(reply.topics).partitions));
  }
}

function checked<Reply extends { readonly errorCode: number }>(reply: Reply): Reply {
  if (reply.errorCode !== 0) throw new Error(`A group's request got ${errorName(reply.errorCode)}.`);
  return reply;
}
