import {
  type ConfigValues,
  DEFAULT_ENTITY,
  HAS_REMOTE_STORE_KEY,
  resolveTopicConfig,
  TOPIC_CONFIGS,
  tieringProblem,
} from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { ClusterState } from "../state/cluster-state.ts";
import { NOT_UPGRADED, type Outcome, refuse } from "./context.ts";

const ENABLE = TOPIC_CONFIGS.remoteStorageEnable.name;

/** Refuses a change of a topic's own configs that breaks a rule of tiering, or that some broker could not follow. */
export function tieringRefusal(
  state: ClusterState,
  current: ConfigValues,
  wanted: ConfigValues,
): Outcome | undefined {
  if (!(ENABLE in current || ENABLE in wanted)) return undefined;
  const layers = {
    dynamicBroker: {},
    dynamicDefault: state.config("brokers", DEFAULT_ENTITY),
    static: Object.fromEntries(state.settings.given),
  };
  const before = resolveTopicConfig(current, layers);
  const after = resolveTopicConfig(wanted, layers);
  if (after.remoteStorageEnable && !before.remoteStorageEnable) {
    if (!state.features.has("millrace.version")) return NOT_UPGRADED;
    const lacking = state.members
      .withRole("broker")
      .find(({ defaults }) => !(HAS_REMOTE_STORE_KEY in defaults));
    if (lacking !== undefined) {
      return refuse(
        ErrorCode.INVALID_CONFIG,
        `${ENABLE} needs an object store, and broker ${lacking.id} has none. Set remote.storage.url on every broker.`,
      );
    }
  }
  const problem = tieringProblem(before, after);
  return problem === undefined ? undefined : refuse(ErrorCode.INVALID_CONFIG, problem);
}
