import type { ConfigValues, EntityType } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { ClusterState } from "../state/cluster-state.ts";
import { configBytes } from "../state/config-size.ts";
import { type Outcome, refuse } from "./context.ts";

/** These need rights on the cluster. They have a total of their own, which no owner of a topic can use up. */
const CLUSTER_TYPES = ["brokers", "users", "clients"] as const;

/** Every service holds all configs. A change that adds nothing is let through, even past the limit. */
export function configLimitProblem(
  state: ClusterState,
  changes: readonly { type: EntityType; name: string; values: ConfigValues }[],
): Outcome | undefined {
  let addedBytes = 0;
  for (const { type, name, values } of changes) {
    addedBytes += configBytes(name, values) - configBytes(name, state.config(type, name));
  }
  const isForTopics = changes[0]?.type === "topics";
  const usedBytes = isForTopics
    ? state.configBytes("topics")
    : CLUSTER_TYPES.reduce((sum, type) => sum + state.configBytes(type), 0);
  const limit = state.settings["cluster.max.config.bytes"];
  if (addedBytes <= 0 || usedBytes + addedBytes <= limit) return undefined;
  const subject = isForTopics ? "Topics' configs" : "Credentials, quotas and brokers' configs";
  return refuse(
    ErrorCode.POLICY_VIOLATION,
    `${subject} may take ${limit} bytes in all. Remove some, or raise cluster.max.config.bytes.`,
  );
}
