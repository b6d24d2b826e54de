import { missingFeatures, SUPPORTED_FEATURES } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import {
  CLUSTER_ID_PATH,
  decodeFeatures,
  encodeClusterId,
  encodeFeatures,
  FEATURES_PATH,
  type WritePlan,
} from "@millrace/zookeeper";
import type { ClusterState } from "../state/cluster-state.ts";

/** Runs once the admissions are loaded. What it finalizes is stored with the controller's first batch. */
export function loadFeatures(
  state: ClusterState,
  data: string | undefined,
  held: readonly string[] = [],
): void {
  const stored = data === undefined ? undefined : decodeFeatures(data);
  const unknown = missingFeatures(SUPPORTED_FEATURES, stored ?? {});
  if (unknown.length > 0) {
    throw new OperatingFault(
      `This cluster uses a newer ${unknown.join(" and ")} than this controller has. Upgrade Millrace.`,
    );
  }
  state.features.held = held.filter((name) => !stored?.[name]);
  // A store that has admitted nobody is new or was just rebuilt, so there is no service to wait for.
  if (state.members.all().length === 0) state.features.finalize(state.features.wanted);
  else if (stored !== undefined) state.features.finalize(stored);
}

/** The cluster id comes first, since its version is what keeps the services of release 0.1.0 out. */
export function saveFeatures(plan: WritePlan, state: ClusterState, clusterId: string): void {
  plan.put(CLUSTER_ID_PATH, encodeClusterId(clusterId, true));
  plan.put(FEATURES_PATH, encodeFeatures(state.features.current.finalized));
}
