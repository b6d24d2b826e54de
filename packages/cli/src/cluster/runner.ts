import type { ClusterImage, Endpoint, PartitionState, Role } from "@millrace/metadata";
import type { Service } from "@millrace/runtime";

/** Settings as text, by main name. */
export type SettingTexts = Readonly<Record<string, string>>;

/** A controller exposes no metadata image. */
export type StartedService = Service & { readonly image?: ClusterImage };

/** One service's readiness and view of the cluster, small enough to send between processes. */
export interface NodeStatus {
  readonly notReady: string | undefined;
  readonly healthPort: number | undefined;
  readonly view: ClusterView | undefined;
}

export interface ClusterView {
  /** Equal in two services exactly when they have seen the same metadata. */
  readonly position: string;
  readonly controllerId: number;
  /** The service's own endpoints. */
  readonly endpoints: readonly Endpoint[];
  readonly brokerIds: readonly number[];
  /** The internal topics, and the one that was asked for. A missing topic has no partitions. */
  readonly topics: readonly { readonly name: string; readonly partitions: readonly PartitionState[] }[];
  readonly leaderlessPartitions: number;
}

/** Runs one service, in a child process or in this one, any number of times over. */
export interface Runner {
  /** Undefined while it is down. */
  readonly pid: number | undefined;
  /** Does what can be done before the settings are known. */
  prepare(): void;
  start(settings: SettingTexts): void;
  /** Undefined while it is down, starting or silent. */
  status(topic?: string): Promise<NodeStatus | undefined>;
  stop(): Promise<void>;
}

export interface RunnerOptions {
  readonly role: Role;
  readonly id: number;
  /** Called when the service ends without being asked to. */
  readonly onCrash: (reason: string) => void;
  /** Awaited whenever it ends. */
  readonly onEnd: () => Promise<void>;
}

export type CreateRunner<OwnRunner extends Runner = Runner> = (options: RunnerOptions) => OwnRunner;
