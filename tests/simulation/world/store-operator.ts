import { readSources } from "@millrace/broker";
import { OperatingFault, parseSettings } from "@millrace/runtime";
import {
  isStoreError,
  type MemoryClient,
  type MemoryStore,
  type RecoveryOutcome,
  type RecoveryRequest,
  readStoreProblem,
  recoverStore,
} from "@millrace/zookeeper";
import type { BrokerMachine, Cluster } from "./cluster.ts";

export type StoreBackup = ReturnType<MemoryStore["snapshot"]>;

/** Loses the store or puts an old copy back, and does what `millrace recover` does. */
export class StoreOperator {
  readonly client: MemoryClient;
  readonly #cluster: Cluster;

  constructor(cluster: Cluster) {
    const { store, network } = cluster.world;
    this.#cluster = cluster;
    this.client = store.client();
    this.client.delayMs = () => network.delayMs("operator", "store");
  }

  /** With no backup, the store is empty. */
  replaceStore(backup?: StoreBackup): void {
    const { world, machines } = this.#cluster;
    world.note(backup === undefined ? "** the store is lost" : "** an old copy of the store");
    world.store.restore(backup);
    for (const { store } of machines) store?.expire();
    this.client.expire();
  }

  /** Runs the command on one broker's machine. */
  async recover(
    broker: BrokerMachine,
    options: Partial<Pick<RecoveryRequest, "mode" | "without">> = {},
  ): Promise<RecoveryOutcome> {
    const { world } = this.#cluster;
    const folders = parseSettings(broker.settings)["log.dirs"];
    const found = readSources(broker.disk.mount(), folders, (warning) => world.note(warning));
    const session = await this.client.connect();
    try {
      const outcome = await recoverStore(session, { ...found, mode: "run", ...options });
      world.note(
        `** recover on ${broker.name}: ${outcome.kind === "recovered" ? `awaits [${outcome.awaited}]` : outcome.kind}`,
      );
      return outcome;
    } finally {
      await session.close();
    }
  }

  /** Whether a service says so, and no recovery is under way. */
  async isStoreBehind(): Promise<boolean> {
    const session = await this.#cluster.world.store.connect();
    const problem = await readStoreProblem(session).finally(() => session.close());
    return problem?.startsWith("ZooKeeper is behind") ?? false;
  }

  /** Passes over a broker that has nothing to give, as one with an empty disk. */
  async recoverFromEach(brokers: readonly BrokerMachine[], enough: number): Promise<void> {
    let done = 0;
    for (const broker of brokers) {
      try {
        if ((await this.recover(broker)).kind === "recovered" && ++done === enough) return;
      } catch (error) {
        if (isStoreError(error) || !(error instanceof OperatingFault)) throw error;
        this.#cluster.world.note(`** recover on ${broker.name}: ${error.message}`);
      }
    }
  }
}
