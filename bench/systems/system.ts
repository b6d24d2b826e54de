export type SystemName = "Millrace" | "Kafka";
export type ServerSettings = Readonly<Record<string, string | number | boolean>>;

export interface ClusterShape {
  readonly brokers: number;
  readonly settings?: ServerSettings;
  /** For the first broker, in place of its one folder. */
  readonly firstLogDirs?: readonly string[];
}

export interface Broker {
  readonly logDir: string;
  pid(): number;
  /** SIGKILL. */
  kill(): Promise<void>;
  /** SIGTERM. */
  stop(): Promise<void>;
  start(): Promise<void>;
}

export interface Gateway {
  /** Both are host:port. */
  readonly http: string;
  readonly grpc: string;
  readonly pid: number;
}

/** A cluster of either kind. Rows use only this, so they cannot treat the two differently. */
export interface System {
  readonly name: SystemName;
  readonly bootstrap: string;
  readonly tlsBootstrap: string;
  readonly brokers: readonly Broker[];
  /** Starts every server for the first time. */
  start(): Promise<void>;
  /** Every server process, ZooKeeper included. */
  pids(): number[];
  /** A broker whose loss leaves the active controller standing. */
  victim(): Promise<Broker>;
  /** Only Millrace has one. It starts on first use, so that it weighs on no comparison. */
  gateway(): Promise<Gateway>;
  /** Kills it and deletes its data. */
  stop(): Promise<void>;
}

/** Both systems get these, and their own defaults otherwise. */
export const SHARED_SETTINGS = {
  // Millrace's default. Kafka serves consumers faster with it than with its own.
  "socket.send.buffer.bytes": 262_144,
  // These only shorten the waits between runs.
  "group.initial.rebalance.delay.ms": 0,
  "log.segment.delete.delay.ms": 1,
};
