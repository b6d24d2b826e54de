import { SHARE_GROUP_CONFIGS } from "./share-group-configs.ts";
import { boolean, int, type ValueType } from "./value-types.ts";

/** A setting that limits a config, with the setting's default. */
export interface Bound {
  readonly setting: string;
  readonly default: number;
}

export interface GroupConfigDefinition<Value = unknown> {
  readonly name: string;
  readonly type: ValueType<Value>;
  /** The setting that gives the value to a group that has none. */
  readonly setting?: string;
  /** Whether that setting can be changed while running, as a default for all brokers. */
  readonly isSettingDynamic?: boolean;
  readonly default: string;
  readonly min?: Bound;
  readonly max?: Bound;
  /** The config that this one must stay below. */
  readonly below?: string;
  readonly doc: string;
}

/** Every group config, under the name of its field in GroupConfig. */
export const GROUP_CONFIGS = {
  consumerAssignmentIntervalMs: {
    name: "consumer.assignment.interval.ms",
    type: int(0),
    setting: "group.consumer.assignment.interval.ms",
    isSettingDynamic: true,
    default: "0",
    min: { setting: "group.consumer.min.assignment.interval.ms", default: 0 },
    max: { setting: "group.consumer.max.assignment.interval.ms", default: 15_000 },
    doc: "The least time between two assignments of a consumer group.",
  },
  consumerAssignorOffloadEnable: {
    name: "consumer.assignor.offload.enable",
    type: boolean,
    setting: "group.consumer.assignor.offload.enable",
    isSettingDynamic: true,
    default: "true",
    doc: "Whether a consumer group's assignment may be worked out in the background, after the heartbeat that called for it.",
  },
  consumerHeartbeatIntervalMs: {
    name: "consumer.heartbeat.interval.ms",
    type: int(1),
    setting: "group.consumer.heartbeat.interval.ms",
    default: "5000",
    min: { setting: "group.consumer.min.heartbeat.interval.ms", default: 5000 },
    max: { setting: "group.consumer.max.heartbeat.interval.ms", default: 15_000 },
    below: "consumer.session.timeout.ms",
    doc: "How often the members of a consumer group send a heartbeat.",
  },
  consumerSessionTimeoutMs: {
    name: "consumer.session.timeout.ms",
    type: int(1),
    setting: "group.consumer.session.timeout.ms",
    default: "45000",
    min: { setting: "group.consumer.min.session.timeout.ms", default: 45_000 },
    max: { setting: "group.consumer.max.session.timeout.ms", default: 60_000 },
    doc: "How long a member of a consumer group may be silent before it is removed.",
  },
  ...SHARE_GROUP_CONFIGS,
} as const satisfies Record<string, GroupConfigDefinition>;

export type GroupConfig = {
  readonly [Field in keyof typeof GROUP_CONFIGS]: NonNullable<
    ReturnType<(typeof GROUP_CONFIGS)[Field]["type"]["parse"]>
  >;
};

export const GROUP_CONFIGS_BY_NAME: ReadonlyMap<string, GroupConfigDefinition> = new Map(
  Object.values(GROUP_CONFIGS).map((definition) => [definition.name, definition]),
);

/** The settings that give group configs their defaults and bounds. A coordinator passes them on in `Member.defaults`. */
export const GROUP_SETTING_NAMES: readonly string[] = [...GROUP_CONFIGS_BY_NAME.values()].flatMap(
  ({ setting, min, max }) => [setting, min?.setting, max?.setting].filter((name) => name !== undefined),
);
