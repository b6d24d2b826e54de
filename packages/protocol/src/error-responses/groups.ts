import * as apis from "../generated/index.ts";
import { type ErrorBuilder, eachIndex, eachPartition, errorBuilder, topLevelError } from "./builder.ts";

const NO_NODE = { nodeId: -1, host: "", port: -1 };
/** Before this, OffsetFetch has no top-level error. */
const OFFSET_FETCH_TOP_ERROR_VERSION = 2;

export const GROUP_ERRORS: readonly ErrorBuilder[] = [
  errorBuilder(apis.FindCoordinator, ({ coordinatorKeys }, error) => ({
    ...error,
    ...NO_NODE,
    coordinators: coordinatorKeys.map((key) => ({ key, ...error, ...NO_NODE })),
  })),
  errorBuilder(apis.JoinGroup, (_, { errorCode }) => ({ errorCode, protocolName: null })),
  errorBuilder(apis.SyncGroup, topLevelError),
  errorBuilder(apis.Heartbeat, topLevelError),
  errorBuilder(apis.LeaveGroup, topLevelError),
  errorBuilder(apis.OffsetCommit, ({ topics }, error) => ({ topics: eachPartition(topics, error) })),
  errorBuilder(apis.OffsetFetch, ({ topics, groups }, { errorCode }, version) => ({
    errorCode,
    topics:
      version >= OFFSET_FETCH_TOP_ERROR_VERSION ? [] : eachIndex(topics, { errorCode, committedOffset: -1 }),
    groups: groups.map(({ groupId }) => ({ groupId, errorCode })),
  })),
  errorBuilder(apis.DescribeGroups, ({ groups }, error) => ({
    groups: groups.map((groupId) => ({ groupId, ...error })),
  })),
  errorBuilder(apis.ListGroups, topLevelError),
  errorBuilder(apis.DeleteGroups, ({ groupsNames }, error) => ({
    results: groupsNames.map((groupId) => ({ groupId, ...error })),
  })),
  errorBuilder(apis.OffsetDelete, topLevelError),
  errorBuilder(apis.ConsumerGroupHeartbeat, topLevelError),
  errorBuilder(apis.ConsumerGroupDescribe, ({ groupIds }, error) => ({
    groups: groupIds.map((groupId) => ({ groupId, ...error })),
  })),
  errorBuilder(apis.ShareGroupHeartbeat, topLevelError),
  errorBuilder(apis.ShareGroupDescribe, ({ groupIds }, error) => ({
    groups: groupIds.map((groupId) => ({ groupId, ...error })),
  })),
  errorBuilder(apis.ShareFetch, topLevelError),
  errorBuilder(apis.ShareAcknowledge, topLevelError),
  errorBuilder(apis.DescribeShareGroupOffsets, ({ groups }, error) => ({
    groups: groups.map(({ groupId }) => ({ groupId, ...error })),
  })),
  errorBuilder(apis.AlterShareGroupOffsets, topLevelError),
  errorBuilder(apis.DeleteShareGroupOffsets, topLevelError),
];
