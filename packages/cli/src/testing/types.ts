export interface ClusterOptions {
  /** How many brokers. Their ids run from 1. The default is 1. */
  readonly brokers?: number;
  /** Settings by Kafka's names, given to every service. */
  readonly settings?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Settings of one service, such as its `broker.rack` or `log.dirs`. They win over `settings`. */
  readonly settingsFor?: (
    role: "broker" | "controller" | "coordinator" | "gateway",
    id: number,
  ) => ClusterOptions["settings"];
  /** Takes each line that a service logs, as JSON text. By default the log is dropped. */
  readonly onLog?: (line: string) => void;
}

export interface Cluster {
  /** Each broker's host:port, in the order of their ids. */
  readonly brokers: string[];
  /** The same addresses, joined by commas. */
  readonly bootstrap: string;
  /** A URL for HTTP, and host:port for gRPC. */
  readonly gateway: { readonly http: string; readonly grpc: string };
  /** For a serializer's `schema.registry.url`. It is the gateway's URL. */
  readonly schemaRegistryUrl: string;
  /** The temporary folder, in which broker N keeps its logs under broker-N, and the object store is under remote. */
  readonly dataDir: string;
  /** Stops a broker, which first hands its partitions over to the others. */
  stopBroker(id: number): Promise<void>;
  /** Starts it again with its port and its data, and resolves once it has rejoined. */
  startBroker(id: number): Promise<void>;
  /** Stops everything and removes the folder. Rejects if a service failed while the cluster ran. */
  stop(): Promise<void>;
}
