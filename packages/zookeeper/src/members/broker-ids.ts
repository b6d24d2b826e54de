import { admissionsPath } from "../layout/controller-state.ts";
import { membersPath } from "../layout/members.ts";
import { decodeTopic, TOPICS_PATH, topicPath } from "../layout/topics.ts";
import { ensurePath, retrying } from "../recipes.ts";
import { ANY_VERSION, type Session } from "../store.ts";

/** As in Kafka, its version counts the ids that have been generated. */
const SEQUENCE_PATH = "/brokers/seqid";
const TOPICS_AT_ONCE = 100;

async function idsInUse(session: Session): Promise<Set<number>> {
  const children = async (path: string): Promise<string[]> =>
    (await retrying(() => session.children(path))) ?? [];
  const members = [...(await children(membersPath("broker"))), ...(await children(admissionsPath("broker")))];
  const ids = new Set(members.map(Number));
  const addReplicas = async (topic: string): Promise<void> => {
    const node = await retrying(() => session.get(topicPath(topic)));
    if (node !== undefined) for (const id of decodeTopic(topic, node.data).replicas.flat()) ids.add(id);
  };
  const topics = await children(TOPICS_PATH);
  while (topics.length > 0) await Promise.all(topics.splice(0, TOPICS_AT_ONCE).map(addReplicas));
  return ids;
}

/**
 * Gives an id above the reserved ones that no other caller gets. It passes over those in use, since an
 * operator may have given one by hand, and a rebuilt store counts from the start.
 */
export async function generateBrokerId(session: Session, maxReservedId: number): Promise<number> {
  await ensurePath(session, SEQUENCE_PATH);
  const inUse = await idsInUse(session);
  for (;;) {
    const id = maxReservedId + (await retrying(() => session.set(SEQUENCE_PATH, "", ANY_VERSION)));
    if (!inUse.has(id)) return id;
  }
}
