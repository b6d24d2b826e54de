import { brokerLayers, groupConfigOf, groupSettings, resolveTopicConfig } from "@millrace/metadata";
import { DescribeShareGroupOffsets } from "@millrace/protocol";
import type { Problem } from "../../../messages/types.ts";
import { type CheckInput, problemWith, WARNING } from "./check.ts";

/** A delayed record waits in its topic, so retention can delete it before its time. */
export async function checkQueues({ client, topics }: CheckInput): Promise<Problem[]> {
  const { image } = client;
  const given = groupSettings(image.members("coordinator").values(), new Map());
  const groupIds = [...image.configs("groups").keys()].filter(
    (groupId) => groupConfigOf(image, groupId, given).shareDelayEnable,
  );
  if (groupIds.length === 0 || !image.hasFeature("share.version")) return [];
  const { groups } = await client.request(DescribeShareGroupOffsets, {
    groups: groupIds.map((groupId) => ({ groupId, topics: null })),
  });
  const [broker] = image.members("broker").values();
  const layers = brokerLayers(image, -1, broker?.defaults ?? {});
  const short = groups.flatMap(({ groupId, topics: read }) => {
    const { shareDelayMaxMs } = groupConfigOf(image, groupId, given);
    const subscribed = new Set(read.map(({ topicName }) => topicName));
    return topics.flatMap(({ name }) => {
      if (!subscribed.has(name)) return [];
      const { cleanupPolicy, retentionMs } = resolveTopicConfig(image.config("topics", name), layers);
      const isShort = cleanupPolicy.includes("delete") && retentionMs >= 0 && retentionMs <= shareDelayMaxMs;
      return isShort
        ? `${name}: retention.ms is ${retentionMs}, and ${groupId} may delay by ${shareDelayMaxMs}`
        : [];
    });
  });
  return problemWith(
    WARNING,
    short,
    "topic",
    "may delete a delayed record before a share group delivers it.",
    "Set the topic's retention.ms above the group's share.delay.max.ms.",
  );
}
