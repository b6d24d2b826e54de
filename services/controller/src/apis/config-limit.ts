import type { ConfigValues, EntityType } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { ClusterState } from "../state/cluster-state.ts";
import { configBytes } from "../state/config-size.ts";
import { type Outcome, refuse } from "./context.ts";

/** Each has a total of its own, so that no owner of a topic or a group can use up that of the cluster's admins. */
const TOTALS: readonly { readonly subject: string; readonly types: readonly EntityType[] }[] = [
  { subject: "Topics' configs", types: ["topics"] },
  { subject: "Groups' configs", types: ["groups"] },
  { subject: "Delegation tokens", types: ["tokens"] },
  { subject: "Credentials, quotas and brokers' configs", types: ["brokers", "users", "clients", "ips"] },
];

/** Every service holds all configs. A change that adds nothing is let through, even past the limit. */
export function configLimitProblem(
  state: ClusterState,
  changes: readonly { type: EntityType; name: string; values: ConfigValues }[],
): Outcome | undefined {
  const limit = state.settings["cluster.max.config.bytes"];
  for (const { subject, types } of TOTALS) {
    let addedBytes = 0;
    for (const { type, name, values } of changes) {
      if (types.includes(type))
        addedBytes += configBytes(name, values) - configBytes(name, state.config(type, name));
    }
    const usedBytes = types.reduce((sum, type) => sum + state.configBytes(type), 0);
    if (addedBytes <= 0 || usedBytes + addedBytes <= limit) continue;
    return refuse(
      ErrorCode.POLICY_VIOLATION,
      `${subject} may take ${limit} bytes in all. Remove some, or raise cluster.max.config.bytes.`,
    );
  }
  return undefined;
}
