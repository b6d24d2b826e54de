import {
  AddOffsetsToTxn,
  ConsumerGroupDescribe,
  ConsumerGroupHeartbeat,
  type ConsumerGroupHeartbeatRequest,
  ConsumerProtocolAssignment,
  ConsumerProtocolSubscription,
  DeleteGroups,
  DescribeGroups,
  EndTxn,
  ErrorCode,
  Heartbeat,
  IncrementalAlterConfigs,
  InitProducerId,
  type Input,
  JoinGroup,
  LeaveGroup,
  ListGroups,
  OffsetCommit,
  OffsetDelete,
  OffsetFetch,
  type Struct,
  SyncGroup,
  TxnOffsetCommit,
  Writer,
} from "@millrace/protocol";
import { until } from "../../../harness/index.ts";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { awaitCompletion, committing, newTopic } from "./requests.ts";

type Beat = Input<ConsumerGroupHeartbeatRequest>;

const GROUP_RESOURCE = 32;

/** A member whose every reply is compared. It takes each assignment at once. */
class Member {
  memberEpoch = 0;
  owned: Beat["topicPartitions"] = [];
  readonly #recorder: RecordingClient;
  readonly #own: Beat;

  constructor(recorder: RecordingClient, own: Beat) {
    this.#recorder = recorder;
    this.#own = own;
  }

  get claim(): object {
    const { groupId, memberId } = this.#own;
    return { groupId, memberId, memberEpoch: this.memberEpoch, generationIdOrMemberEpoch: this.memberEpoch };
  }

  /** With no step, the reply is not compared. */
  async beat(step: string | undefined, changes: Beat = {}): Promise<void> {
    const { groupId, memberId, instanceId } = this.#own;
    const joining = this.memberEpoch === 0 && { rebalanceTimeoutMs: 60_000, ...this.#own };
    const request = {
      groupId,
      memberId,
      instanceId,
      memberEpoch: this.memberEpoch,
      topicPartitions: this.owned,
    };
    const whole = { ...request, ...joining, ...changes };
    const reply = await (step === undefined
      ? this.#recorder.call(ConsumerGroupHeartbeat, whole)
      : this.#recorder.ask(step, ConsumerGroupHeartbeat, whole));
    if (reply.errorCode !== ErrorCode.NONE) return;
    this.memberEpoch = reply.memberEpoch;
    this.owned = reply.assignment?.topicPartitions ?? this.owned;
  }
}

/** Makes a topic of the group's name, and has Kafka assign within the heartbeat too. */
async function prepare(recorder: RecordingClient, groupId: string): Promise<Beat> {
  await newTopic(recorder, groupId);
  const configs = [
    { name: "consumer.assignment.interval.ms", value: "0" },
    { name: "consumer.assignor.offload.enable", value: "false" },
  ];
  await recorder.call(IncrementalAlterConfigs, {
    resources: [{ resourceType: GROUP_RESOURCE, resourceName: groupId, configs }],
  });
  // Unlike uniform, range leaves no choice of who gets which partition.
  return { groupId, subscribedTopicNames: [groupId], serverAssignor: "range" };
}

function describe(recorder: RecordingClient, step: string, groupId: string): Promise<unknown> {
  return recorder.ask(step, ConsumerGroupDescribe, {
    groupIds: [groupId],
    includeAuthorizedOperations: true,
  });
}

async function remove(recorder: RecordingClient, groupId: string): Promise<void> {
  await recorder.ask("at the end", DeleteGroups, { groupsNames: [groupId] });
}

function embedded<T>(struct: Struct<T>, value: Input<T>): Buffer {
  const writer = new Writer().int16(1);
  struct.write(writer, value, 1);
  return writer.toBuffer();
}

export const CONSUMER_GROUPS: Scripts = {
  async "a consumer group's life, at each version"(recorder) {
    for (const version of versionsOf(ConsumerGroupHeartbeat)) {
      const groupId = `modern-${version}`;
      const near = recorder.near(version);
      const common = await prepare(recorder, groupId);
      const a = new Member(near, { ...common, memberId: "a", rackId: "r1" });
      const b = new Member(near, { ...common, memberId: "b" });
      const commit = async (step: string, more: object, partitionIndex = 0): Promise<void> => {
        const request = { ...a.claim, ...more, topics: committing(groupId, { partitionIndex }) };
        await recorder.probeEachVersion(step, OffsetCommit, request, 8);
      };
      await a.beat("first");
      await a.beat("unchanged");
      await describe(near, "stable", groupId);
      const firstEpoch = a.memberEpoch;
      await b.beat("waiting: second");
      await a.beat("waiting: told to revoke");
      await a.beat("waiting: not revoked", { topicPartitions: null });
      await describe(near, "reconciling", groupId);
      await commit("while revoking", {}, 1);
      await a.beat("revoked");
      await b.beat("takes over");
      await a.beat("the previous epoch", { memberEpoch: firstEpoch });
      await a.beat("a full request", { ...common, rebalanceTimeoutMs: 60_000 });
      await a.beat("the previous epoch with no list", { memberEpoch: firstEpoch, topicPartitions: null });
      await a.beat("a later epoch", { memberEpoch: 99 });
      await a.beat("unknown", { memberId: "x" });
      for (const partition of [0, 1]) {
        await commit(`an older epoch for ${partition}`, { generationIdOrMemberEpoch: firstEpoch }, partition);
      }
      await commit("a later epoch", { generationIdOrMemberEpoch: 99 });
      await commit("unknown", { memberId: "x" });
      await commit("an outsider", { memberId: "", generationIdOrMemberEpoch: -1 });
      for (const more of [
        {},
        { memberEpoch: firstEpoch },
        { memberId: "x" },
        { memberId: null, memberEpoch: -1 },
      ]) {
        const groups = [{ ...a.claim, ...more, topics: [{ name: groupId, partitionIndexes: [0, 1] }] }];
        await recorder.probeEachVersion(JSON.stringify(more), OffsetFetch, { groups }, 9);
      }
      await recorder.ask("subscribed", OffsetDelete, { groupId, topics: committing(groupId) });
      await recorder.probeEachVersion("a consumer group", DescribeGroups, { groups: [groupId] }, 5);
      await recorder.ask("consumer groups", ListGroups, {
        typesFilter: ["Consumer"],
        statesFilter: ["stable"],
      });
      await recorder.ask("with members", DeleteGroups, { groupsNames: [groupId] });
      await b.beat("leaves", { memberEpoch: -1 });
      await describe(near, "assigning", groupId);
      await a.beat("alone again");
      await recorder.ask("by an operator", LeaveGroup, {
        groupId,
        members: [{ memberId: "a" }, { memberId: "x" }],
      });
      await describe(near, "empty", groupId);
      await remove(recorder, groupId);
      await describe(near, "deleted", groupId);
    }
  },

  async "a consumer group's commits in a transaction"(recorder) {
    const groupId = "modern-txn";
    const member = new Member(recorder, { ...(await prepare(recorder, groupId)), memberId: "a" });
    await member.beat("first");
    const transactionalId = groupId;
    const { producerId, producerEpoch } = await recorder.call(InitProducerId, {
      transactionalId,
      transactionTimeoutMs: 60_000,
    });
    const producer = { transactionalId, producerId, producerEpoch, groupId };
    await recorder.call(AddOffsetsToTxn, producer);
    const own = { ...producer, memberId: "a", generationId: member.memberEpoch, topics: committing(groupId) };
    for (const more of [
      {},
      { generationId: 1 },
      { generationId: 99 },
      { memberId: "x" },
      { memberId: "", generationId: -1 },
      { topics: committing("missing") },
    ]) {
      await recorder.probeEachVersion(JSON.stringify(more), TxnOffsetCommit, { ...own, ...more }, 3);
    }
    await member.beat("leaves", { memberEpoch: -1 });
    await recorder.call(EndTxn, { ...producer, committed: true }, 4);
    await awaitCompletion(recorder, transactionalId);
    await remove(recorder, groupId);
  },

  async "a bad heartbeat"(recorder) {
    const groupId = "bad-beats";
    const common = { ...(await prepare(recorder, groupId)), memberId: "a" };
    for (const wrong of [
      { groupId: "" },
      { memberId: "" },
      { instanceId: "" },
      { rackId: " " },
      { memberEpoch: -3 },
      { memberEpoch: -2 },
      { memberEpoch: -1 },
      { memberEpoch: 1 },
      { rebalanceTimeoutMs: -1 },
      { topicPartitions: null },
      { topicPartitions: [{ partitions: [0] }] },
      { subscribedTopicNames: null },
      { serverAssignor: "sticky" },
      { subscribedTopicRegex: "(" },
    ]) {
      await new Member(recorder, common).beat(JSON.stringify(wrong), wrong);
    }
    const subscribedTopicNames = Array.from({ length: 5000 }, (_, i) => `${i}`.padEnd(249, "x"));
    await new Member(recorder, common).beat("oversized", { subscribedTopicNames });
    for (const id of [groupId, ""])
      await recorder.probeEachVersion(`"${id}"`, ConsumerGroupDescribe, { groupIds: [id] });
  },

  async "a static member of a consumer group"(recorder) {
    const groupId = "modern-static";
    const common = { ...(await prepare(recorder, groupId)), instanceId: "one" };
    const first = new Member(recorder, { ...common, memberId: "first" });
    const second = new Member(recorder, { ...common, memberId: "second" });
    await first.beat("first");
    const { memberEpoch } = first;
    await second.beat("while it is taken");
    await first.beat("an unknown instance", { instanceId: "two" });
    await first.beat("leaves for now", { memberEpoch: -2 });
    await describe(recorder, "away", groupId);
    await second.beat("restarted");
    await first.beat("fenced", { memberEpoch });
    await describe(recorder, "back", groupId);
    await second.beat("leaves for good", { memberEpoch: -1 });
    await remove(recorder, groupId);
  },

  async "a subscription by regular expression"(recorder) {
    const groupId = "by-regex";
    const common = await prepare(recorder, groupId);
    await newTopic(recorder, "not-by-regex");
    const subscription = { subscribedTopicNames: null, subscribedTopicRegex: "by-reg.+" };
    const member = new Member(recorder, { ...common, ...subscription, memberId: "a", serverAssignor: null });
    await until(async () => {
      await member.beat(undefined);
      return member.owned?.length === 1;
    });
    await describe(recorder, "matched", groupId);
    await member.beat("leaves", { memberEpoch: -1 });
    await remove(recorder, groupId);
  },

  async "a change from classic to consumer and back"(recorder) {
    const groupId = "migrating";
    const modern = new Member(recorder, { ...(await prepare(recorder, groupId)), memberId: "modern" });
    const classic = {
      groupId,
      groupInstanceId: "old",
      memberId: "",
      generationId: -1,
      protocolType: "consumer",
    };
    const rebalance = async (step: string, owned: number[]): Promise<void> => {
      const ownedPartitions = [{ topic: groupId, partitions: owned }];
      const metadata = embedded(ConsumerProtocolSubscription, { topics: [groupId], ownedPartitions });
      const timeouts = { sessionTimeoutMs: 60_000, rebalanceTimeoutMs: 60_000 };
      const protocols = [{ name: "range", metadata }];
      const { memberId, generationId } = await recorder.ask(step, JoinGroup, {
        ...classic,
        ...timeouts,
        protocols,
      });
      Object.assign(classic, { memberId, generationId });
      const assignedPartitions = [{ topic: groupId, partitions: [0, 1] }];
      const assignments = [
        { memberId, assignment: embedded(ConsumerProtocolAssignment, { assignedPartitions }) },
      ];
      await recorder.ask(step, SyncGroup, { ...classic, protocolName: "range", assignments });
      await recorder.ask(step, Heartbeat, classic);
    };
    await rebalance("classic", []);
    await describe(recorder, "classic", groupId);
    await modern.beat("not joining", { memberEpoch: 1 });
    await modern.beat("waiting: upgrades");
    await describe(recorder, "upgraded", groupId);
    await recorder.ask("upgraded", Heartbeat, classic);
    await rebalance("told to revoke", [0, 1]);
    await rebalance("revoked", [0]);
    await modern.beat("takes over");
    await describe(recorder, "mixed", groupId);
    for (const generationIdOrMemberEpoch of [classic.generationId, 99]) {
      const request = { ...classic, generationIdOrMemberEpoch, topics: committing(groupId) };
      await recorder.ask("a classic member", OffsetCommit, request, 8);
    }
    await recorder.ask("another generation", Heartbeat, { ...classic, generationId: 99 });
    await recorder.ask("not classic", Heartbeat, {
      groupId,
      memberId: "modern",
      generationId: modern.memberEpoch,
    });
    await recorder.ask("another protocol", SyncGroup, { ...classic, protocolName: "other" });
    await modern.beat("leaves", { memberEpoch: -1 });
    await recorder.ask("downgraded", DescribeGroups, { groups: [groupId] });
    await recorder.ask("downgraded", Heartbeat, classic);
    await rebalance("classic again", [0]);
    await recorder.ask("at the end", LeaveGroup, { groupId, members: [classic] });
    await remove(recorder, groupId);
  },
};
