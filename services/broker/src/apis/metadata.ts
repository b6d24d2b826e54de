import {
  type ClusterImage,
  isInternalTopic,
  type PartitionState,
  type Topic,
  topicNameProblem,
} from "@millrace/metadata";
import {
  ErrorCode,
  errorResponse,
  type Input,
  Metadata,
  type MetadataRequest,
  type MetadataResponse,
  type MetadataResponsePartition,
  type MetadataResponseTopic,
  Operation,
  ResourceType,
  ZERO_UUID,
} from "@millrace/protocol";
import { controllerNodeId, liveNodes, type Node } from "../cluster/nodes.ts";
import { autoCreate, isCreatable } from "../forwarding/auto-create-topics.ts";
import { defineApi, type RequestContext } from "./request-context.ts";

const LISTENER_NOT_FOUND_VERSION = 6;
const TOPIC_IDS_VERSION = 12;

const access = [
  { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC },
  { operation: Operation.CREATE, resource: ResourceType.TOPIC },
] as const;

type TopicEntry = Input<MetadataResponseTopic>;

export const metadata = defineApi(Metadata, { versions: [0, 13], access }, (request, context, version) => {
  const { broker, caller } = context;
  const wanted = request.topics ?? [];
  if (
    version < TOPIC_IDS_VERSION &&
    wanted.some(({ name, topicId }) => name === null || topicId !== ZERO_UUID)
  ) {
    return errorResponse(Metadata, request, ErrorCode.INVALID_REQUEST);
  }
  const mayCreate = request.allowAutoTopicCreation && broker.settings["auto.create.topics.enable"];
  const missing = (mayCreate && idsIn(request).length === 0 ? namesIn(request) : []).filter(
    (name) =>
      isCreatable(context, name) && caller.mayWithoutAudit(Operation.DESCRIBE, ResourceType.TOPIC, name),
  );
  if (missing.length === 0) return new MetadataReplyBuilder(request, context, version).response();
  return autoCreate(context, missing).then((errors) =>
    new MetadataReplyBuilder(request, context, version).response(errors),
  );
});

function namesIn({ topics }: MetadataRequest): string[] {
  return [...new Set(topics?.map(({ name }) => name ?? ""))];
}

function idsIn({ topics }: MetadataRequest): string[] {
  return [...new Set(topics?.map(({ topicId }) => topicId))].filter((id) => id !== ZERO_UUID);
}

/** The cluster as one caller, on one listener, may see it now. */
class MetadataReplyBuilder {
  readonly #request: MetadataRequest;
  readonly #context: RequestContext;
  readonly #version: number;
  readonly #image: ClusterImage;
  readonly #nodes: Node[];
  readonly #reachable: ReadonlySet<number>;

  constructor(request: MetadataRequest, context: RequestContext, version: number) {
    this.#request = request;
    this.#context = context;
    this.#version = version;
    this.#image = context.broker.image;
    this.#nodes = liveNodes(this.#image, context.origin.listener);
    this.#reachable = new Set(this.#nodes.map(({ nodeId }) => nodeId));
  }

  response(creationErrors?: ReadonlyMap<string, number>): Input<MetadataResponse> {
    const { broker, caller } = this.#context;
    return {
      brokers: this.#nodes,
      clusterId: this.#image.clusterId,
      controllerId: controllerNodeId(this.#nodes, broker.id),
      topics: this.#topics(creationErrors),
      clusterAuthorizedOperations: this.#request.includeClusterAuthorizedOperations
        ? caller.authorizedClusterOperations()
        : undefined,
    };
  }

  #topics(creationErrors: ReadonlyMap<string, number> | undefined): TopicEntry[] {
    const { topics } = this.#request;
    if (topics === null || (this.#version === 0 && topics.length === 0)) {
      return [...this.#image.topics.values()]
        .filter(({ name }) =>
          this.#context.caller.mayWithoutAudit(Operation.DESCRIBE, ResourceType.TOPIC, name),
        )
        .map((topic) => this.#describe(topic));
    }
    const ids = idsIn(this.#request);
    if (ids.length > 0) return ids.map((id) => this.#byId(id));
    return namesIn(this.#request).map((name) => this.#byName(name, creationErrors?.get(name)));
  }

  #byId(topicId: string): TopicEntry {
    const topic = this.#image.topicById(topicId);
    if (topic === undefined) return { topicId, name: null, errorCode: ErrorCode.UNKNOWN_TOPIC_ID };
    if (this.#context.caller.may(Operation.DESCRIBE, ResourceType.TOPIC, topic.name))
      return this.#describe(topic);
    return { topicId, name: null, errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED };
  }

  #byName(name: string, creationError: number | undefined): TopicEntry {
    if (!this.#context.caller.may(Operation.DESCRIBE, ResourceType.TOPIC, name)) {
      return { name, errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED };
    }
    const topic = this.#image.topics.get(name);
    if (topic !== undefined) return this.#describe(topic);
    const isValid = topicNameProblem(name) === undefined;
    return {
      name,
      errorCode:
        creationError ?? (isValid ? ErrorCode.UNKNOWN_TOPIC_OR_PARTITION : ErrorCode.INVALID_TOPIC_EXCEPTION),
      isInternal: isInternalTopic(name),
      topicAuthorizedOperations: this.#operationsOn(name),
    };
  }

  #describe({ id, name, partitions }: Topic): TopicEntry {
    return {
      name,
      topicId: id,
      isInternal: isInternalTopic(name),
      partitions: partitions.map((partition) => this.#describePartition(partition)),
      topicAuthorizedOperations: this.#operationsOn(name),
    };
  }

  #describePartition(partition: PartitionState): Input<MetadataResponsePartition> {
    const { index, leader, leaderEpoch, replicas, isr, offline } = partition;
    const isReachable = (id: number): boolean => this.#reachable.has(id);
    // Clients of v0 fail on a replica that is not among the brokers.
    const hidesDead = this.#version === 0 && !replicas.every(isReachable);
    let errorCode: ErrorCode = hidesDead ? ErrorCode.REPLICA_NOT_AVAILABLE : ErrorCode.NONE;
    if (!isReachable(leader)) {
      const lacksListener =
        this.#version >= LISTENER_NOT_FOUND_VERSION && this.#image.members("broker").has(leader);
      errorCode = lacksListener ? ErrorCode.LISTENER_NOT_FOUND : ErrorCode.LEADER_NOT_AVAILABLE;
    }
    return {
      errorCode,
      partitionIndex: index,
      leaderId: isReachable(leader) ? leader : -1,
      leaderEpoch,
      replicaNodes: hidesDead ? replicas.filter(isReachable) : replicas,
      isrNodes: hidesDead ? isr.filter(isReachable) : isr,
      offlineReplicas: replicas.filter((id) => !isReachable(id) || offline.includes(id)),
    };
  }

  #operationsOn(name: string): number | undefined {
    if (!this.#request.includeTopicAuthorizedOperations) return undefined;
    return this.#context.caller.authorizedOperations(ResourceType.TOPIC, name);
  }
}
