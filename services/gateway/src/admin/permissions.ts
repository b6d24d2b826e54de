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
import type { KafkaClient } from "../kafka/client.ts";
import { groupSubject } from "../kafka/offsets.ts";
import { fromKafka, invalid, isTransient, succeeded } from "../messages/errors.ts";
import type { Acl } from "../messages/types.ts";
import { OPERATIONS } from "./acl-enums.ts";
import type { HandlerWithInfo } from "./handler.ts";

const MAX_NAMES = 1000;
const BROKERS = 1;
const PROBE_TIMEOUT_MS = 2000;

function operationsIn(bits = 0): Acl["operation"][] {
  return OPERATIONS.names.filter((name) => (bits & (1 << OPERATIONS.toKafka(name))) !== 0);
}

/** What a broker says that the caller may do to the cluster. It is empty without the Describe ACL. */
export async function clusterOperations(client: KafkaClient): Promise<Acl["operation"][]> {
  const response = await client.request(DescribeCluster, {
    includeClusterAuthorizedOperations: true,
    endpointType: BROKERS,
  });
  return operationsIn(succeeded(response, "The cluster").clusterAuthorizedOperations);
}

export async function isAnyBrokerAnswering(client: KafkaClient): Promise<boolean> {
  const request = { topics: [], allowAutoTopicCreation: false };
  const answers = client.brokers.liveIds.map((id) =>
    client.send(id, Metadata, request, PROBE_TIMEOUT_MS).then(
      () => true,
      (error: unknown) => !isTransient(error),
    ),
  );
  // The first answer is enough, so one frozen broker holds nobody up.
  return new Promise((resolve) => {
    for (const answer of answers) void answer.then((isAnswer) => isAnswer && resolve(true));
    void Promise.all(answers).then((all) => resolve(all.includes(true)));
  });
}

/** For what the gateway answers itself, or asks of a service that checks no rights. */
export async function requireClusterAcl(client: KafkaClient, operation: Acl["operation"]): Promise<void> {
  if ((await clusterOperations(client)).includes(operation)) return;
  throw fromKafka({ errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED }, "The cluster");
}

export async function requireGroupReadAcl(client: KafkaClient, group: string): Promise<void> {
  const { groups } = await client.request(DescribeGroups, {
    groups: [group],
    includeAuthorizedOperations: true,
  });
  const { authorizedOperations } = succeeded(groups[0], groupSubject(group), "group");
  if (operationsIn(authorizedOperations).includes("OPERATION_READ")) return;
  throw fromKafka({ errorCode: ErrorCode.GROUP_AUTHORIZATION_FAILED }, groupSubject(group), "group");
}

async function hasAuthorizer(client: KafkaClient): Promise<boolean> {
  const { errorCode } = await client.request(DescribeAcls, {
    resourceTypeFilter: ResourceType.CLUSTER,
    resourceNameFilter: null,
    patternTypeFilter: PatternType.LITERAL,
    principalFilter: client.origin.principal,
    hostFilter: null,
    operation: Operation.ANY,
    permissionType: PermissionType.ANY,
  });
  return errorCode !== ErrorCode.SECURITY_DISABLED;
}

export const describeCaller: HandlerWithInfo<"DescribeCaller"> = async (client, request, { gatewayInfo }) => {
  const { topics, groups } = request;
  if (topics.length > MAX_NAMES || groups.length > MAX_NAMES)
    throw invalid(topics.length > MAX_NAMES ? "topics" : "groups", `give at most ${MAX_NAMES}.`);
  const [operations, metadata, described] = await Promise.all([
    clusterOperations(client),
    client.request(Metadata, {
      topics: topics.map((name) => ({ name })),
      allowAutoTopicCreation: false,
      includeTopicAuthorizedOperations: true,
    }),
    groups.length === 0
      ? { groups: [] }
      : client.request(DescribeGroups, { groups, includeAuthorizedOperations: true }),
  ]);
  const topicBits = new Map(
    metadata.topics.map((topic) => [topic.name, topic.errorCode ? 0 : topic.topicAuthorizedOperations]),
  );
  const groupBits = new Map(
    described.groups.map((group) => [group.groupId, group.errorCode ? 0 : group.authorizedOperations]),
  );
  return {
    principal: client.origin.principal,
    authenticationSchemes: [...gatewayInfo.authenticationSchemes],
    authorizationEnabled: operations.length === 0 || (await hasAuthorizer(client)),
    clusterOperations: operations,
    topics: topics.map((name) => ({ name, operations: operationsIn(topicBits.get(name)) })),
    groups: groups.map((name) => ({ name, operations: operationsIn(groupBits.get(name)) })),
  };
};
