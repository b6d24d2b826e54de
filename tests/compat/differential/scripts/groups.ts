import {
  type Api,
  DeleteGroups,
  DescribeGroups,
  Heartbeat,
  JoinGroup,
  type JoinGroupResponse,
  LeaveGroup,
  ListGroups,
  OffsetCommit,
  OffsetDelete,
  OffsetFetch,
  SyncGroup,
  Writer,
} from "@millrace/protocol";
import { until } from "../../../harness/index.ts";
import { type Scripts, versionsOf } from "../recording-client.ts";
import { committing, fetchingOffsets, newTopic } from "./requests.ts";

const SUBSCRIPTION = new Writer().int16(0).int32(1).string("orders").int32(-1).toBuffer();
const ASSIGNMENT = Buffer.from("all");
const PROTOCOL = { protocolType: "consumer", protocolName: "range" };

function joining(groupId: string, more: object = {}): object {
  return {
    groupId,
    sessionTimeoutMs: 60_000,
    rebalanceTimeoutMs: 60_000,
    ...PROTOCOL,
    protocols: [{ name: "range", metadata: SUBSCRIPTION }],
    ...more,
  };
}

/** What a member says of itself, under the field names of every group API. */
function claimOf(
  groupId: string,
  { memberId, generationId }: Pick<JoinGroupResponse, "memberId" | "generationId">,
  more: object = {},
): object {
  const member = { memberId, ...more };
  return {
    groupId,
    ...member,
    generationId,
    generationIdOrMemberEpoch: generationId,
    ...PROTOCOL,
    members: [member],
    assignments: [{ memberId, assignment: ASSIGNMENT }],
    topics: committing("orders"),
  };
}

export const GROUPS: Scripts = {
  async "a member's life, at each version"(recorder) {
    for (const name of ["orders", "audit"]) await newTopic(recorder, name);
    for (const version of versionsOf(JoinGroup)) {
      const groupId = `life-${version}`;
      const near = recorder.near(version);
      let joined = await near.ask("first", JoinGroup, joining(groupId));
      if (joined.errorCode !== 0) {
        await near.ask("with a pending member", DescribeGroups, { groups: [groupId] });
        joined = await near.ask("with its id", JoinGroup, joining(groupId, { memberId: joined.memberId }));
      }
      const claim = claimOf(groupId, joined);
      await near.ask("before the sync", Heartbeat, claim);
      await near.ask("before the sync", DescribeGroups, { groups: [groupId] });
      await near.ask("as leader", SyncGroup, claim);
      await near.ask("stable", DescribeGroups, { groups: [groupId], includeAuthorizedOperations: true });
      await near.ask("as a member", OffsetCommit, claim);
      await near.ask("named", OffsetFetch, fetchingOffsets(groupId));
      if (version >= 2) await near.ask("all", OffsetFetch, fetchingOffsets(groupId, null));
      await near.ask("with a member", DeleteGroups, { groupsNames: [groupId] });
      for (const step of ["once", "twice"]) await near.ask(step, LeaveGroup, claim);
      await near.ask("with no members", OffsetCommit, {
        groupId,
        topics: committing("orders", { committedOffset: 6 }),
      });
      await near.ask("with no members", OffsetFetch, fetchingOffsets(groupId));
      await near.ask("empty", DescribeGroups, { groups: [groupId] });
      for (const filter of [
        {},
        { statesFilter: ["stable", "Odd"] },
        { statesFilter: ["EMPTY"], typesFilter: ["Classic"] },
        { typesFilter: ["consumer"] },
      ])
        await near.ask(JSON.stringify(filter), ListGroups, filter);
      for (const step of ["once", "twice"]) await near.ask(step, DeleteGroups, { groupsNames: [groupId] });
    }
  },

  async "a call about an unknown or unnamed group"(recorder) {
    const apis: Api[] = [JoinGroup, SyncGroup, Heartbeat, LeaveGroup, OffsetDelete, DeleteGroups];
    for (const groupId of ["unknown", ""]) {
      const request: object = {
        ...joining(groupId),
        ...claimOf(groupId, { memberId: "m", generationId: 1 }),
        groupsNames: [groupId],
      };
      for (const api of apis) await recorder.probeEachVersion(`"${groupId}"`, api, request);
      await recorder.probeEachVersion(`"${groupId}"`, OffsetCommit, request, 1);
      await recorder.probeEachVersion(`"${groupId}"`, DescribeGroups, {
        groups: [groupId],
        includeAuthorizedOperations: true,
      });
      await recorder.probeEachVersion(`"${groupId}"`, OffsetFetch, fetchingOffsets(groupId));
    }
  },

  async "a wrong call to a live group"(recorder) {
    const groupId = "wrong";
    const apis: Api[] = [Heartbeat, SyncGroup, OffsetCommit];
    const joined = await recorder.ask("first", JoinGroup, joining(groupId), 3);
    const leader = claimOf(groupId, joined);
    await recorder.ask("before the sync", OffsetCommit, leader);
    await recorder.ask("with no assignment", SyncGroup, { ...leader, assignments: [] });
    for (const wrong of [
      { sessionTimeoutMs: 1 },
      { protocolType: "connect" },
      { protocols: [] },
      { memberId: "m" },
      { memberId: "m", groupInstanceId: "i" },
    ]) {
      await recorder.ask(JSON.stringify(wrong), JoinGroup, joining(groupId, wrong));
    }
    const outsider = { memberId: "", generationId: -1, generationIdOrMemberEpoch: -1 };
    for (const wrong of [
      { memberId: "m" },
      { generationId: 9, generationIdOrMemberEpoch: 9 },
      { groupInstanceId: "i" },
      { protocolName: "other" },
      { protocolType: null },
      outsider,
    ]) {
      for (const api of apis) await recorder.ask(JSON.stringify(wrong), api, { ...leader, ...wrong });
    }
    for (const topics of [
      committing("missing"),
      committing("orders", { partitionIndex: 7 }),
      committing("orders", { committedMetadata: "x".repeat(4097) }),
      committing("audit", { committedMetadata: null, committedOffset: -3 }),
      [],
    ]) {
      for (const near of [recorder.near(9), recorder]) {
        await near.ask("odd partitions", OffsetCommit, { ...leader, topics });
        await near.ask("after odd partitions", OffsetFetch, fetchingOffsets(groupId, null));
      }
      await recorder.ask("odd partitions", OffsetDelete, { groupId, topics });
    }

    const second = recorder.call(JoinGroup, joining(groupId), 3);
    await until(
      async () =>
        (await recorder.call(DescribeGroups, { groups: [groupId] })).groups[0]?.groupState ===
        "PreparingRebalance",
    );
    for (const api of apis) await recorder.ask("in a rebalance", api, leader);
    await recorder.ask("in a rebalance", DescribeGroups, { groups: [groupId] });
    await recorder.ask("again", JoinGroup, joining(groupId, { memberId: joined.memberId }));
    recorder.note("the second member's join", JoinGroup, 3, await second);
    await recorder.ask("to a full group", JoinGroup, joining(groupId));
  },

  async "a static member"(recorder) {
    const [groupId, instance] = ["static", { groupInstanceId: "one" }];
    const join = async (step: string, version: number): Promise<object> =>
      claimOf(groupId, await recorder.ask(step, JoinGroup, joining(groupId, instance), version), instance);
    const first = await join("first", 9);
    await recorder.ask("as leader", SyncGroup, first);
    for (const version of [5, 8, 9])
      await recorder.ask("after a restart", SyncGroup, {
        ...(await join("restarted", version)),
        assignments: [],
      });
    const apis: Api[] = [JoinGroup, SyncGroup, Heartbeat, OffsetCommit, LeaveGroup];
    for (const api of apis) await recorder.ask("fenced", api, { ...joining(groupId), ...first });
    await recorder.ask("by an operator", LeaveGroup, {
      groupId,
      members: [instance, { groupInstanceId: "other" }],
    });
    await recorder.ask("empty", DescribeGroups, { groups: [groupId] });
  },
};
