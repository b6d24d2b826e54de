import {
  type CallAccount,
  type DescribedGroup,
  DescribeGroups,
  ErrorCode,
  FEW_REPEATS,
  type Input,
  RepeatLimiter,
  ResourceType,
} from "@millrace/protocol";
import type { ClassicGroup } from "../groups/classic/classic-group.ts";
import { DESCRIBE_GROUP, defineApi, may, NO_ROOM_FOR_REPLY } from "./context.ts";

export const describeGroups = defineApi(
  DescribeGroups,
  { versions: [0, 5], access: DESCRIBE_GROUP },
  async (request, { caller, groups, account }) => {
    const repeats = new RepeatLimiter(FEW_REPEATS);
    const described = request.groups.map(async (groupId) => {
      const outcome = may(caller, DESCRIBE_GROUP, groupId)
        ? await groups.run(groupId, (shard) => describe(shard.classicGroup(groupId), repeats, account))
        : ErrorCode.GROUP_AUTHORIZATION_FAILED;
      if (typeof outcome === "number") return { groupId, errorCode: outcome };
      if (!request.includeAuthorizedOperations) return { groupId, ...outcome };
      const authorizedOperations = caller.authorizedOperations(ResourceType.GROUP, groupId);
      return { groupId, ...outcome, authorizedOperations };
    });
    return { groups: await Promise.all(described) };
  },
);

/** The protocol, and each member's bytes, mean something only while the group is stable. */
function describe(
  group: ClassicGroup | undefined,
  repeats: RepeatLimiter,
  account: CallAccount,
): Input<DescribedGroup> | ErrorCode {
  if (group === undefined) return { groupState: "Dead" };
  const bytes = group.account.bytesOf("members") + group.protocolType.length;
  if (repeats.isTooMany(group, bytes)) return ErrorCode.INVALID_REQUEST;
  if (!account.tryCharge(bytes)) return NO_ROOM_FOR_REPLY;
  const isStable = group.state === "Stable";
  return {
    groupState: group.state,
    protocolType: group.protocolType,
    protocolData: isStable ? (group.protocolName ?? "") : "",
    members: group.members.all().map((member) => ({
      memberId: member.memberId,
      groupInstanceId: member.groupInstanceId,
      clientId: member.profile.clientId,
      clientHost: member.profile.clientHost,
      ...(isStable && {
        memberMetadata: member.metadataFor(group.protocolName),
        memberAssignment: member.assignment,
      }),
    })),
  };
}
