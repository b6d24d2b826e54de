import {
  type ConfigValues,
  DEFAULT_ENTITY,
  type MemberDefaultName,
  TOPIC_CONFIGS,
  type ValueType,
} from "@millrace/metadata";
import { SETTING_DEFINITIONS, type Settings } from "@millrace/runtime";
import type { PartitionPolicy } from "../partitions/partition.ts";
import type { ClusterState } from "./cluster-state.ts";

/** The values given to the controller and then to the brokers, by id. Those of a broker that is down count. */
function givenValues<Name extends MemberDefaultName>(state: ClusterState, name: Name): Settings[Name][] {
  const texts = [
    state.settings.given.get(name),
    ...state.members.withRole("broker").map((record) => record.defaults[name]),
  ];
  return texts.flatMap((text) => {
    const value = text === undefined ? undefined : SETTING_DEFINITIONS.get(name)?.kind.parse(text);
    return value === undefined ? [] : [value as Settings[Name]];
  });
}

/** A setting that a Kafka user would give to the brokers, and that the controller applies. */
export function clusterSetting<Name extends MemberDefaultName>(
  state: ClusterState,
  name: Name,
): Settings[Name] {
  return givenValues(state, name)[0] ?? state.settings[name];
}

/** The topic's own value, else the dynamic default. Both configs have one name at either level. */
function dynamicValue<Value>(
  layers: readonly ConfigValues[],
  { name, type }: { name: string; type: ValueType<Value> },
): Value | undefined {
  return layers.map((values) => type.parse(values[name] ?? "")).find((value) => value !== undefined);
}

/** Works out what is common to all topics once, for use on many. */
export function policyLookup(state: ClusterState): (topic: string) => PartitionPolicy {
  const staticMinIsrs = givenValues(state, "min.insync.replicas").filter((value) => value !== undefined);
  const staticMinIsr = staticMinIsrs.length > 0 ? Math.max(...staticMinIsrs) : undefined;
  const staticUnclean = clusterSetting(state, "unclean.leader.election.enable");
  const statusOf: PartitionPolicy["statusOf"] = (id) => state.members.statusOf("broker", id);
  return (topic) => {
    const layers = [state.config("topics", topic), state.config("brokers", DEFAULT_ENTITY)];
    return {
      statusOf,
      minIsr: dynamicValue(layers, TOPIC_CONFIGS.minInsyncReplicas) ?? staticMinIsr,
      allowsUnclean: dynamicValue(layers, TOPIC_CONFIGS.uncleanLeaderElectionEnable) ?? staticUnclean,
    };
  };
}
