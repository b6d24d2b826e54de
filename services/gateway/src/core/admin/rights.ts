import {
  DescribeAcls,
  DescribeCluster,
  DescribeGroups,
  ErrorCode,
  Metadata,
  Operation,
  PatternType,
  PermissionType,
  ResourceType,
} from "@millrace/protocol";
import { fromKafka, invalid, isPassing, succeeded } from "../failure.ts";
import type { Acl, Answer, Asked } from "../messages.ts";
import { groupSubject } from "../offsets.ts";
import type { Session } from "../session.ts";
import { OPERATIONS } from "./enums.ts";

const MAX_NAMES = 1000;
const BROKERS = 1;
const PROBE_TIMEOUT_MS = 2000;

function operationsIn(bits = 0): Acl["operation"][] {
  return OPERATIONS.names.filter((name) => (bits & (1 << OPERATIONS.toKafka(name))) !== 0);
}

/** A broker's word on what the caller may do to the cluster. It is nothing without the right to describe. */
export async function clusterOperations(session: Session): Promise<Acl["operation"][]> {
  const response = await session.ask(DescribeCluster, {
    includeClusterAuthorizedOperations: true,
    endpointType: BROKERS,
  });
  return operationsIn(succeeded(response, "The cluster").clusterAuthorizedOperations);
}

export async function isAnyBrokerAnswering(session: Session): Promise<boolean> {
  const request = { topics: [], allowAutoTopicCreation: false };
  const answers = session.core.brokers.liveIds.map((id) =>
    session.send(id, Metadata, request, PROBE_TIMEOUT_MS).then(
      () => true,
      (error: unknown) => !isPassing(error),
    ),
  );
  // The first answer settles it, so one frozen broker holds nobody up.
  return new Promise((resolve) => {
    for (const answer of answers) void answer.then((isAnswer) => isAnswer && resolve(true));
    void Promise.all(answers).then((all) => resolve(all.includes(true)));
  });
}

/** For what the gateway answers itself, or asks of a service that checks no rights. */
export async function requireOnCluster(session: Session, operation: Acl["operation"]): Promise<void> {
  if ((await clusterOperations(session)).includes(operation)) return;
  throw fromKafka({ errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED }, "The cluster");
}

export async function requireToReadGroup(session: Session, group: string): Promise<void> {
  const { groups } = await session.ask(DescribeGroups, {
    groups: [group],
    includeAuthorizedOperations: true,
  });
  const { authorizedOperations } = succeeded(groups[0], groupSubject(group), "group");
  if (operationsIn(authorizedOperations).includes("OPERATION_READ")) return;
  throw fromKafka({ errorCode: ErrorCode.GROUP_AUTHORIZATION_FAILED }, groupSubject(group), "group");
}

async function hasAuthorizer(session: Session): Promise<boolean> {
  const { errorCode } = await session.ask(DescribeAcls, {
    resourceTypeFilter: ResourceType.CLUSTER,
    resourceNameFilter: null,
    patternTypeFilter: PatternType.LITERAL,
    principalFilter: session.origin.principal,
    hostFilter: null,
    operation: Operation.ANY,
    permissionType: PermissionType.ANY,
  });
  return errorCode !== ErrorCode.SECURITY_DISABLED;
}

export async function describeCaller(
  session: Session,
  { topics, groups }: Asked<"DescribeCaller">,
): Promise<Answer<"DescribeCaller">> {
  if (topics.length > MAX_NAMES || groups.length > MAX_NAMES)
    throw invalid(topics.length > MAX_NAMES ? "topics" : "groups", `give at most ${MAX_NAMES}.`);
  const [operations, metadata, described] = await Promise.all([
    clusterOperations(session),
    session.ask(Metadata, {
      topics: topics.map((name) => ({ name })),
      allowAutoTopicCreation: false,
      includeTopicAuthorizedOperations: true,
    }),
    groups.length === 0
      ? { groups: [] }
      : session.ask(DescribeGroups, { groups, includeAuthorizedOperations: true }),
  ]);
  const topicBits = new Map(
    metadata.topics.map((topic) => [topic.name, topic.errorCode ? 0 : topic.topicAuthorizedOperations]),
  );
  const groupBits = new Map(
    described.groups.map((group) => [group.groupId, group.errorCode ? 0 : group.authorizedOperations]),
  );
  return {
    principal: session.origin.principal,
    authenticationSchemes: [...session.core.schemes],
    authorizationEnabled: operations.length === 0 || (await hasAuthorizer(session)),
    clusterOperations: operations,
    topics: topics.map((name) => ({ name, operations: operationsIn(topicBits.get(name)) })),
    groups: groups.map((name) => ({ name, operations: operationsIn(groupBits.get(name)) })),
  };
}
