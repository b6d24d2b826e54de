import { appendFileSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { errorMessage, OperatingFault, parseSettings } from "@millrace/runtime";
import { childRunners } from "../cluster/child-runner.ts";
import { inProcessRunners } from "../cluster/in-process-runner.ts";
import { LocalCluster } from "../cluster/local-cluster.ts";
import { logPath, openLog } from "../cluster/log-file.ts";
import type { CreateRunner, SettingTexts } from "../cluster/runner.ts";
import { CLUSTER_FILE, type ClusterFile, describeCluster, removeStaleClusterFile } from "./cluster-file.ts";
import { lockFolder } from "./folder-lock.ts";
import { writeJsonAtomically } from "./json-file.ts";
import type { DevOptions } from "./options.ts";
import { Restarter } from "./restarter.ts";
import { type DevStore, startStore } from "./store.ts";
import { chooseStore, recordChoice } from "./store-choice.ts";

const ZOOKEEPER_PORT = 2181;
/** Nobody is left to hand over to, so a service that takes longer than this is stuck. */
const DEV_DEFAULTS = { "shutdown.timeout.ms": "10000" };

/** Starts a local cluster, keeps it up, and stops it. */
export class Launcher {
  readonly dataDir: string;
  readonly #options: DevOptions;
  readonly #settings: SettingTexts;
  readonly #say: (line: string) => void;
  readonly #clusterFile: string;
  readonly #cluster: LocalCluster;
  readonly #restarter: Restarter;
  #store: DevStore | undefined;
  #isServing = false;

  constructor(options: DevOptions, settings: SettingTexts, say: (line: string) => void) {
    this.dataDir = resolve(options.dataDir);
    this.#options = options;
    this.#settings = { ...DEV_DEFAULTS, ...settings };
    this.#say = say;
    this.#clusterFile = join(this.dataDir, CLUSTER_FILE);
    this.#restarter = new Restarter(say);
    const layout = {
      dataDir: this.dataDir,
      port: options.port,
      brokers: options.brokers,
      settings: this.#settings,
    };
    this.#cluster = new LocalCluster(layout, this.#runners());
  }

  /** Known once it has started. */
  get gatewaySettings(): SettingTexts {
    return this.#cluster.node("gateway", 1).settings;
  }

  /** Resolves once the cluster serves. Call stop() whether it succeeds or not. */
  async start(signal: AbortSignal): Promise<ClusterFile> {
    const { brokers, controllers, coordinators, embedded = false, port } = this.#options;
    await this.#claimFolder();
    const choice = chooseStore(this.dataDir, this.#settings["zookeeper.connect"], embedded);

    const services = [
      count(controllers, "controller"),
      count(brokers, "broker"),
      count(coordinators, "coordinator"),
    ];
    this.#say(`Starting ${services.join(", ")} and a gateway${embedded ? ", all in this process" : ""}`);
    this.#cluster.populate({
      controller: controllers,
      broker: brokers,
      coordinator: coordinators,
      gateway: 1,
    });
    const preferredPort = port === 0 ? 0 : ZOOKEEPER_PORT;
    const store = await unlessAborted(
      startStore({ dataDir: this.dataDir, choice, preferredPort, say: this.#say }),
      signal,
    );
    this.#store = store;

    if (this.#options.recover) await this.#recover(store);
    this.#cluster.startAll(store.connect);
    await this.#untilReady(store, signal);
    // An outside ZooKeeper is recorded only once it has worked, so a mistyped address binds nothing.
    if (store.choice.store === "external") recordChoice(this.dataDir, store.choice);
    this.#supervise(store);
    this.#publish();
    return describeCluster(this.#cluster, store);
  }

  async stop(): Promise<void> {
    this.#restarter.stop();
    this.withdraw();
    await this.#cluster.stop();
    await this.#store?.stop();
  }

  /** Removes cluster.json, unless it is another launcher's. */
  withdraw(): void {
    if (this.#isServing) rmSync(this.#clusterFile, { force: true });
    this.#isServing = false;
  }

  /** The store ends with the launcher, so waiting for someone to recover it would be of no use. */
  async #untilReady({ connect }: DevStore, signal: AbortSignal): Promise<void> {
    const stuck = new AbortController();
    const lookAtStore = async (): Promise<void> => {
      const { findStoreProblem } = await import("../admin/recover.ts");
      const problem = await findStoreProblem(
        parseSettings({ ...this.#settings, "zookeeper.connect": connect }),
      );
      if (problem !== undefined) throw new OperatingFault(`${problem} Here, add --recover to millrace dev.`);
    };
    const onWaiting = (reason: string): void => {
      this.#say(`Still waiting: ${reason}`);
      if (!this.#options.recover) lookAtStore().catch((error: unknown) => stuck.abort(error));
    };
    await this.#cluster.ready({ signal: AbortSignal.any([signal, stuck.signal]), onWaiting });
  }

  async #recover({ connect }: DevStore): Promise<void> {
    const { recoverZooKeeper } = await import("../admin/recover.ts");
    const brokers = this.#cluster.nodes("broker").map(({ settings }) => parseSettings(settings));
    const folders = brokers.flatMap((settings) => settings["log.dirs"]);
    const used = folders.filter((folder) => existsSync(join(folder, "meta.properties")));
    const settings = parseSettings({ ...this.#settings, "zookeeper.connect": connect });
    for (const line of await recoverZooKeeper(settings, used, {})) this.#say(line);
  }

  #runners(): CreateRunner {
    if (!this.#options.embedded) return childRunners(this.dataDir, [this.#clusterFile]);
    const opened = new Map<string, number>();
    return inProcessRunners((role, id, line) => {
      const path = logPath(this.dataDir, role, id);
      const descriptor = opened.get(path) ?? openLog(path);
      opened.set(path, descriptor);
      appendFileSync(descriptor, line);
    });
  }

  async #claimFolder(): Promise<void> {
    try {
      mkdirSync(join(this.dataDir, "logs"), { recursive: true });
    } catch (cause) {
      throw new OperatingFault(
        `--data-dir: cannot use ${this.dataDir} (${errorMessage(cause)}). Give a writable folder.`,
      );
    }
    await lockFolder(this.dataDir);
    removeStaleClusterFile(this.#clusterFile);
  }

  #supervise({ server }: DevStore): void {
    this.#isServing = true;
    this.#cluster.onDeath = (node) => this.#onDeath(node.name, `${node.death}`, () => node.start());
    server?.onExit(() => this.#onDeath("ZooKeeper", `see ${server.folder}.`, () => server.start()));
  }

  #onDeath(name: string, reason: string, start: () => void | Promise<void>): void {
    if (!this.#isServing) return;
    this.#say(`${name} stopped: ${reason}`);
    this.#publish();
    if (this.#options.restart) this.#restart(name, start);
    else this.#say(`Leaving ${name} down, because of --no-restart`);
  }

  #restart(name: string, start: () => void | Promise<void>): void {
    this.#restarter.schedule(name, async () => {
      await start();
      this.#publish();
    });
  }

  #publish(): void {
    if (!this.#isServing || this.#store === undefined) return;
    try {
      writeJsonAtomically(this.#clusterFile, describeCluster(this.#cluster, this.#store));
    } catch (error) {
      // A full disk must not take down a cluster that can still serve reads and deletes.
      this.#say(`Could not write ${this.#clusterFile}: ${errorMessage(error)}`);
    }
  }
}

function count(number: number, noun: string): string {
  return number === 1 ? `a ${noun}` : `${number} ${noun}s`;
}

function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => reject(signal.reason), { once: true });
    work.then(resolve, reject);
  });
}
