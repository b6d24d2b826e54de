import {
  AlterShareGroupOffsets,
  type Api,
  DeleteGroups,
  DeleteShareGroupOffsets,
  DescribeShareGroupOffsets,
  ErrorCode,
  IncrementalAlterConfigs,
  type Input,
  ShareAcknowledge,
  ShareFetch,
  ShareGroupDescribe,
  ShareGroupHeartbeat,
} from "@millrace/protocol";
import { until } from "../../../harness/index.ts";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { configList, filledTopic, type Topic } from "./requests.ts";

const GROUP_RESOURCE = 32;
/** Kafka reads a share session's member id as a UUID. */
const MEMBER_ID = "bWVtYmVyLW9mLWEtZ3JvdQ";
const [ACCEPT, RELEASE, REJECT] = [1, 2, 3];

/** Joins a new group that reads the topic from its start. Kafka assigns only after some heartbeats. */
async function join(recorder: RecordingClient, { name: groupId }: Topic): Promise<void> {
  const configs = configList({ "share.auto.offset.reset": "earliest" });
  await recorder.call(IncrementalAlterConfigs, {
    resources: [{ resourceType: GROUP_RESOURCE, resourceName: groupId, configs }],
  });
  const request = { groupId, memberId: MEMBER_ID, memberEpoch: 0, subscribedTopicNames: [groupId] };
  await until(async () => {
    const { assignment, memberEpoch } = await recorder.call(ShareGroupHeartbeat, request);
    request.memberEpoch = memberEpoch;
    return assignment?.topicPartitions.length === 1;
  }, 60_000);
}

/** A session lasts as long as its connection, so these calls share one. */
async function consume(recorder: RecordingClient, topic: Topic, version: number): Promise<void> {
  const client = await recorder.connect();
  let shareSessionEpoch = 0;
  const ask = async <Request, Response extends { errorCode: number }>(
    step: string,
    api: Api<Request, Response>,
    acknowledged: readonly [first: number, last: number, ...types: number[]][],
    more: object = {},
  ): Promise<void> => {
    const acknowledgementBatches = acknowledged.map(([firstOffset, lastOffset, ...acknowledgeTypes]) => ({
      firstOffset,
      lastOffset,
      acknowledgeTypes,
    }));
    const topics = [{ topicId: topic.topicId, partitions: [{ partitionIndex: 0, acknowledgementBatches }] }];
    const limits = { maxWaitMs: 10_000, minBytes: 1, maxRecords: 4, batchSize: 100 };
    const request = {
      groupId: topic.name,
      memberId: MEMBER_ID,
      shareSessionEpoch,
      topics,
      ...limits,
      ...more,
    };
    const reply = recorder.note(
      step,
      api,
      version,
      await client.call(api, version, request as Input<Request>),
    );
    if (reply.errorCode === ErrorCode.NONE) shareSessionEpoch++;
  };
  await ask("with no session", ShareFetch, [], { shareSessionEpoch: 1 });
  await ask("opening", ShareAcknowledge, []);
  await ask("opening with acknowledgements", ShareFetch, [[0, 0, ACCEPT]]);
  await ask("whole batches", ShareFetch, []);
  await ask("a wrong epoch", ShareAcknowledge, [], { shareSessionEpoch: 9 });
  await ask("too few types", ShareAcknowledge, [[0, 2, ACCEPT, ACCEPT]]);
  await ask("not held", ShareAcknowledge, [[7, 7, ACCEPT]]);
  await ask("each type", ShareAcknowledge, [
    [0, 2, ACCEPT, REJECT, ACCEPT],
    [3, 5, RELEASE],
  ]);
  await ask("again", ShareFetch, [], { maxRecords: 3 });
  await ask("closing", ShareAcknowledge, [[3, 5, ACCEPT]], { shareSessionEpoch: -1 });
  await ask("closed", ShareAcknowledge, []);
  await client.close();
}

export const SHARE_GROUPS: Scripts = {
  async "a share group's life, at each version"(recorder) {
    for (const version of versionsOf(ShareFetch)) {
      const groupId = `queue-${version}`;
      const topic = await filledTopic(recorder, groupId);
      await join(recorder, topic);
      await consume(recorder, topic, version);
      const own = { groupId, memberId: MEMBER_ID };
      const topics = [{ topicName: groupId, partitions: [{ partitionIndex: 0, startOffset: 2 }] }];
      const groups = [{ groupId, topics: [{ topicName: groupId, partitions: [0] }] }];
      await recorder.probeEachVersion("partly read", DescribeShareGroupOffsets, { groups });
      await recorder.ask("a later epoch", ShareGroupHeartbeat, { ...own, memberEpoch: 99 });
      await recorder.ask("unknown", ShareGroupHeartbeat, { groupId, memberId: "x", memberEpoch: 1 });
      await recorder.ask("with members", AlterShareGroupOffsets, { groupId, topics });
      await recorder.ask("with members", DeleteShareGroupOffsets, { groupId, topics });
      await recorder.ask("leaves", ShareGroupHeartbeat, { ...own, memberEpoch: -1 });
      await recorder.ask("empty", AlterShareGroupOffsets, { groupId, topics });
      await recorder.ask("empty", DeleteShareGroupOffsets, { groupId, topics });
      await recorder.ask("a share group", DeleteGroups, { groupsNames: [groupId] });
      await recorder.ask("deleted", ShareGroupDescribe, { groupIds: [groupId] });
    }
  },

  async "a bad heartbeat of a share group"(recorder) {
    const joining = { groupId: "bad-queue", memberId: "a", memberEpoch: 0, subscribedTopicNames: ["x"] };
    for (const wrong of [
      { groupId: "" },
      { memberId: "" },
      { rackId: " " },
      { memberEpoch: -2 },
      { memberEpoch: 1 },
      { subscribedTopicNames: null },
      { subscribedTopicNames: [] },
    ]) {
      await recorder.ask(JSON.stringify(wrong), ShareGroupHeartbeat, { ...joining, ...wrong });
    }
  },
};
