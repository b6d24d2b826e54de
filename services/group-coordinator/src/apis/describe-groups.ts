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
import type { Group } from "../groups/base/group.ts";
import type { ClassicGroup } from "../groups/classic/classic-group.ts";
import { DESCRIBE_GROUP, defineApi, may, NO_ROOM_FOR_REPLY } from "./context.ts";

const NOT_FOUND_VERSION = 6;

export const describeGroups = defineApi(
  DescribeGroups,
  { versions: [0, 6], access: DESCRIBE_GROUP },
  async (request, { caller, groups, account }, version) => {
    const repeats = new RepeatLimiter(FEW_REPEATS);
    const described = request.groups.map(async (groupId) => {
      const outcome = may(caller, DESCRIBE_GROUP, groupId)
        ? await groups.run(groupId, (shard) => {
            const group = shard.groups.get(groupId);
            return group?.type === "classic"
              ? describe(group, repeats, account)
              : notFound(groupId, group, version);
          })
        : ErrorCode.GROUP_AUTHORIZATION_FAILED;
      if (typeof outcome === "number") return { groupId, errorCode: outcome };
      if (outcome.errorCode !== undefined || !request.includeAuthorizedOperations)
        return { groupId, ...outcome };
      const authorizedOperations = caller.authorizedOperations(ResourceType.GROUP, groupId);
      return { groupId, ...outcome, authorizedOperations };
    });
    return { groups: await Promise.all(described) };
  },
);

function notFound(groupId: string, other: Group | undefined, version: number): Input<DescribedGroup> {
  if (version < NOT_FOUND_VERSION) return { groupState: "Dead" };
  const errorMessage = `Group ${groupId} ${other === undefined ? "not found" : "is not a classic group"}.`;
  return { groupState: "Dead", errorCode: ErrorCode.GROUP_ID_NOT_FOUND, errorMessage };
}

/** The protocol, and each member's metadata for it, mean something only while the group is stable. */
function describe(
  group: ClassicGroup,
  repeats: RepeatLimiter,
  account: CallAccount,
): Input<DescribedGroup> | ErrorCode {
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
      memberAssignment: member.assignment,
      ...(isStable && { memberMetadata: member.metadataFor(group.protocolName) }),
    })),
  };
}
