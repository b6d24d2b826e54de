/** What AlterConfigs, IncrementalAlterConfigs and CreateTopics share. */
import {
  type ConfigEdit,
  ConfigResourceType,
  type ConfigScope,
  type ConfigValues,
  DEFAULT_ENTITY,
  dynamicBrokerConfig,
  editConfigs,
  groupSettings,
  MAX_ENTITY_NAME_CHARS,
  setByRestore,
  topicNameProblem,
} from "@millrace/metadata";
import { type Access, ErrorCode, Operation, ResourceType } from "@millrace/protocol";
import { encodeConfig, MAX_ZNODE_BYTES } from "@millrace/zookeeper";
import type { ClusterState } from "../state/cluster-state.ts";
import { updatePartitions } from "../topics/update-partitions.ts";
import { configLimitProblem } from "./config-limit.ts";
import {
  type AdminContext,
  CLUSTER_DENIED,
  distinctBy,
  NOT_UPGRADED,
  type Outcome,
  refuse,
  SUCCESS,
  TOPIC_DENIED,
  UNKNOWN_TOPIC,
} from "./context.ts";
import { tieringRefusal } from "./tiering.ts";

const { ALTER_CONFIGS } = Operation;
const GROUP_DENIED = refuse(ErrorCode.GROUP_AUTHORIZATION_FAILED, "Group authorization failed.");
const MAX_BROKER_ID = 2 ** 31 - 1;

export const CONFIG_ACCESS: Access = [
  { operation: ALTER_CONFIGS, resource: ResourceType.TOPIC },
  { operation: ALTER_CONFIGS, resource: ResourceType.GROUP },
  { operation: ALTER_CONFIGS, resource: ResourceType.CLUSTER },
];

interface Resource {
  readonly resourceType: number;
  readonly resourceName: string;
}

export interface ConfigRequest {
  readonly resources: readonly (Resource & { readonly edits: readonly ConfigEdit[] })[];
  /** Whether values that the edits do not name are dropped, but for those that a restore has set. */
  readonly replacesAll: boolean;
  readonly validateOnly: boolean;
}

interface Target {
  readonly scope: ConfigScope;
  readonly type: "topics" | "groups" | "brokers";
  readonly name: string;
}

export function editedValues(
  scope: ConfigScope,
  current: ConfigValues,
  edits: readonly ConfigEdit[],
  groupBounds?: ConfigValues,
): { values: ConfigValues } | Outcome {
  const outcome = editConfigs(scope, current, edits, groupBounds);
  if ("error" in outcome) return refuse(ErrorCode[outcome.error], outcome.message);
  if (Buffer.byteLength(encodeConfig(outcome.values)) <= MAX_ZNODE_BYTES) return outcome;
  return refuse(ErrorCode.INVALID_CONFIG, `The configs together are over ${MAX_ZNODE_BYTES} bytes.`);
}

function targetOf(
  state: ClusterState,
  { resourceType, resourceName: name }: Resource,
  { caller }: AdminContext,
): Target | Outcome {
  if (resourceType === ConfigResourceType.topic) {
    if (!caller.may(ALTER_CONFIGS, ResourceType.TOPIC, name)) return TOPIC_DENIED;
    const problem = topicNameProblem(name);
    if (problem !== undefined)
      return refuse(name === "" ? ErrorCode.INVALID_REQUEST : ErrorCode.INVALID_TOPIC_EXCEPTION, problem);
    return state.topics.has(name) ? { scope: "topic", type: "topics", name } : UNKNOWN_TOPIC;
  }
  if (resourceType === ConfigResourceType.group) {
    if (!caller.may(ALTER_CONFIGS, ResourceType.GROUP, name)) return GROUP_DENIED;
    if (!state.features.has("millrace.version")) return NOT_UPGRADED;
    return name !== "" && name.length <= MAX_ENTITY_NAME_CHARS
      ? { scope: "group", type: "groups", name }
      : refuse(
          ErrorCode.INVALID_REQUEST,
          `A group with configs needs an id of 1 to ${MAX_ENTITY_NAME_CHARS} characters.`,
        );
  }
  if (!caller.mayOnCluster(ALTER_CONFIGS)) return CLUSTER_DENIED;
  if (resourceType !== ConfigResourceType.broker) {
    return refuse(
      ErrorCode.INVALID_REQUEST,
      `resourceType ${resourceType} has no configs. Only topics, groups and brokers do.`,
    );
  }
  if (name === "") return { scope: "cluster", type: "brokers", name: DEFAULT_ENTITY };
  if (/^\d{1,10}$/.test(name) && Number(name) <= MAX_BROKER_ID)
    return { scope: "broker", type: "brokers", name: String(Number(name)) };
  return refuse(ErrorCode.INVALID_REQUEST, "resourceName must be a broker's id, or empty for all brokers.");
}

/** A broker config of unknown meaning might be a secret. */
function loggable(type: Target["type"], values: ConfigValues): ConfigValues {
  const isKnown = (name: string): boolean => type !== "brokers" || dynamicBrokerConfig(name) !== undefined;
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, isKnown(name) ? value : "(hidden)"]),
  );
}

export function alterResources(
  state: ClusterState,
  request: ConfigRequest,
  context: AdminContext,
): (Resource & Outcome)[] {
  const groupBounds = groupSettings(state.members.withRole("coordinator"), state.settings.given);
  const alter = (resource: ConfigRequest["resources"][number]): Outcome => {
    const target = targetOf(state, resource, context);
    if ("errorCode" in target) return target;
    const { scope, type, name } = target;
    const stored = state.config(type, name);
    const current = request.replacesAll ? setByRestore(stored) : stored;
    const edited = editedValues(scope, current, resource.edits, groupBounds);
    if ("errorCode" in edited) return edited;
    const problem =
      (scope === "topic" ? tieringRefusal(state, stored, edited.values) : undefined) ??
      configLimitProblem(state, [{ type, name, values: edited.values }]);
    if (problem !== undefined) return problem;
    if (request.validateOnly) return SUCCESS;

    state.setConfig(type, name, edited.values);
    // min.insync.replicas and unclean election take effect in the same batch.
    const topic = scope === "topic" ? state.topics.get(name) : undefined;
    if (scope === "topic" || scope === "cluster")
      updatePartitions(state, topic ? [topic] : state.topics.values());
    context.audit("AlterConfigs", { type, entity: name, config: loggable(type, edited.values) });
    return SUCCESS;
  };
  const keyOf = ({ resourceType, resourceName }: Resource): string => `${resourceType} ${resourceName}`;
  const repeated = new Set(
    distinctBy(request.resources, keyOf).flatMap(({ item, isRepeated }) => (isRepeated ? keyOf(item) : [])),
  );
  return request.resources.map((item) => ({
    resourceType: item.resourceType,
    resourceName: item.resourceName,
    ...(repeated.has(keyOf(item))
      ? refuse(ErrorCode.INVALID_REQUEST, "The request names this resource twice.")
      : alter(item)),
  }));
}
