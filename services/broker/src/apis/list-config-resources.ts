import { type ClusterImage, ConfigResourceType } from "@millrace/metadata";
import { ErrorCode, ListConfigResources, Operation, ResourceType } from "@millrace/protocol";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE_CONFIGS, resource: ResourceType.CLUSTER };

type Names = (image: ClusterImage) => Iterable<string | number>;

const NAMES: ReadonlyMap<number, Names> = new Map<number, Names>([
  [ConfigResourceType.topic, (image) => image.topics.keys()],
  [ConfigResourceType.broker, (image) => image.members("broker").keys()],
  [ConfigResourceType.brokerLogger, (image) => image.members("broker").keys()],
  // Millrace takes no client telemetry, so there is never a subscription to it.
  [ConfigResourceType.clientMetrics, () => []],
  [ConfigResourceType.group, (image) => image.configs("groups").keys()],
]);

export const listConfigResources = defineApi(
  ListConfigResources,
  { versions: [0, 1], access },
  ({ resourceTypes }, { broker, caller }, version) => {
    if (!caller.mayOnCluster(access.operation)) return { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED };
    // Version 0 was called ListClientMetricsResources.
    const asked = version === 0 ? [ConfigResourceType.clientMetrics] : resourceTypes;
    const types = [...new Set(asked.length === 0 ? NAMES.keys() : asked)];
    if (!types.every((type) => NAMES.has(type))) return { errorCode: ErrorCode.UNSUPPORTED_VERSION };
    const configResources = types.flatMap((resourceType) =>
      [...(NAMES.get(resourceType)?.(broker.image) ?? [])].map((name) => ({
        resourceType,
        resourceName: String(name),
      })),
    );
    return { configResources };
  },
);
