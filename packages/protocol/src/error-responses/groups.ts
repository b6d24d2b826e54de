import * as apis from "../generated/index.ts";
import { atTop, eachIndex, eachPartition, type Refusal, refusal } from "./refusal.ts";

const NO_NODE = { nodeId: -1, host: "", port: -1 };
/** Before this, OffsetFetch has no error at the top. */
const OFFSET_FETCH_TOP_ERROR_VERSION = 2;

export const GROUP_REFUSALS: readonly Refusal[] = [
  refusal(apis.FindCoordinator, ({ coordinatorKeys }, failure) => ({
    ...failure,
    ...NO_NODE,
    coordinators: coordinatorKeys.map((key) => ({ key, ...failure, ...NO_NODE })),
  })),
  refusal(apis.JoinGroup, (_, { errorCode }) => ({ errorCode, protocolName: null })),
  refusal(apis.SyncGroup, atTop),
  refusal(apis.Heartbeat, atTop),
  refusal(apis.LeaveGroup, atTop),
  refusal(apis.OffsetCommit, ({ topics }, failure) => ({ topics: eachPartition(topics, failure) })),
  refusal(apis.OffsetFetch, ({ topics, groups }, { errorCode }, version) => ({
    errorCode,
    topics:
      version >= OFFSET_FETCH_TOP_ERROR_VERSION ? [] : eachIndex(topics, { errorCode, committedOffset: -1 }),
    groups: groups.map(({ groupId }) => ({ groupId, errorCode })),
  })),
  refusal(apis.DescribeGroups, ({ groups }, { errorCode }) => ({
    groups: groups.map((groupId) => ({ groupId, errorCode })),
  })),
  refusal(apis.ListGroups, atTop),
  refusal(apis.DeleteGroups, ({ groupsNames }, { errorCode }) => ({
    results: groupsNames.map((groupId) => ({ groupId, errorCode })),
  })),
  refusal(apis.OffsetDelete, atTop),
];
