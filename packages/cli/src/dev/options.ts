export interface DevOptions {
  readonly brokers: number;
  readonly controllers: number;
  readonly coordinators: number;
  readonly dataDir: string;
  readonly port?: number;
  readonly set?: readonly string[];
  readonly config?: string;
  readonly zookeeper?: string;
  readonly embedded?: boolean;
  readonly recover?: boolean;
  readonly restart: boolean;
}
