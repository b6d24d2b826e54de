export type SystemName = "Millrace" | "Kafka";

export interface Broker {
  readonly logDir: string;
  pid(): number;
  /** SIGKILL. */
  kill(): Promise<void>;
  start(): Promise<void>;
}

/** A running cluster of either kind. Rows use only this, so they cannot treat the two differently. */
export interface System {
  readonly name: SystemName;
  readonly bootstrap: string;
  readonly brokers: readonly Broker[];
  /** Every server process, ZooKeeper included. */
  pids(): number[];
  /** A broker whose loss leaves the active controller standing. */
  victim(): Promise<Broker>;
  /** Kills it and deletes its data. */
  stop(): Promise<void>;
}

/** Both systems get these, and their own defaults otherwise. They only shorten the waits between runs. */
export const SHARED_SETTINGS = {
  "group.initial.rebalance.delay.ms": 0,
  "log.segment.delete.delay.ms": 1,
};
