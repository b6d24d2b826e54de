import { appendFileSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { errorMessage, OperatingFault, parseSettings, unlessAborted } from "@millrace/runtime";
import { childRunners } from "../cluster/child-runner.ts";
import { inProcessRunners } from "../cluster/in-process-runner.ts";
import { withFolderStore } from "../cluster/layout.ts";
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
/** The whole cluster stops, so no leadership needs to move, and a service that takes longer than this is stuck. */
const DEV_DEFAULTS = { "shutdown.timeout.ms": "10000" };

/** Starts a local cluster, keeps it up, and stops it. */
export class Launcher {
  readonly dataDir: string;
  readonly #options: DevOptions;
  readonly #settings: SettingTexts;
  readonly #print: (line: string) => void;
  readonly #clusterFile: string;
  readonly #cluster: LocalCluster;
  readonly #restarter: Restarter;
  #store: DevStore | undefined;
  #isServing = false;

  constructor(options: DevOptions, settings: SettingTexts, print: (line: string) => void) {
    this.dataDir = resolve(options.dataDir);
    this.#options = options;
    this.#settings = withFolderStore(this.dataDir, { ...DEV_DEFAULTS, ...settings });
    this.#print = print;
    this.#clusterFile = join(this.dataDir, CLUSTER_FILE);
    this.#restarter = new Restarter(print);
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
    await this.#lockDataDir();
    const choice = chooseStore(this.dataDir, this.#settings["zookeeper.connect"], embedded);

    const services = [
      count(controllers, "controller"),
      count(brokers, "broker"),
      count(coordinators, "coordinator"),
    ];
    this.#print(`Starting ${services.join(", ")} and a gateway${embedded ? ", all in this process" : ""}`);
    this.#cluster.populate({
      controller: controllers,
      broker: brokers,
      coordinator: coordinators,
      gateway: 1,
    });
    const preferredPort = port === 0 ? 0 : ZOOKEEPER_PORT;
    const store = await unlessAborted(
      startStore({ dataDir: this.dataDir, choice, preferredPort, print: this.#print }),
      signal,
    );
    this.#store = store;

    if (this.#options.recover) await this.#recover(store);
    this.#cluster.startAll(store.connect);
    await this.#untilReady(store, signal);
    // An outside ZooKeeper is recorded only once it has worked, so a mistyped address binds nothing.
    if (store.choice.store === "external") recordChoice(this.dataDir, store.choice);
    this.#supervise(store);
    this.#writeClusterFile();
    return describeCluster(this.#cluster, store);
  }

  async stop(): Promise<void> {
    this.#restarter.stop();
    this.removeClusterFile();
    await this.#cluster.stop();
    await this.#store?.stop();
  }

  /** Removes cluster.json, unless it is another launcher's. */
  removeClusterFile(): void {
    if (this.#isServing) rmSync(this.#clusterFile, { force: true });
    this.#isServing = false;
  }

  /** The store ends with the launcher, so waiting for someone to recover it would be of no use. */
  async #untilReady({ connect }: DevStore, signal: AbortSignal): Promise<void> {
    const stuck = new AbortController();
    const checkStore = async (): Promise<void> => {
      const { findStoreProblem } = await import("../admin/recover.ts");
      const problem = await findStoreProblem(
        parseSettings({ ...this.#settings, "zookeeper.connect": connect }),
      );
      if (problem !== undefined) throw new OperatingFault(`${problem} Here, add --recover to millrace dev.`);
    };
    const onWaiting = (reason: string): void => {
      this.#print(`Still waiting: ${reason}`);
      if (!this.#options.recover) checkStore().catch((error: unknown) => stuck.abort(error));
    };
    await this.#cluster.ready({ signal: AbortSignal.any([signal, stuck.signal]), onWaiting });
  }

  async #recover({ connect }: DevStore): Promise<void> {
    const { recoverZooKeeper } = await import("../admin/recover.ts");
    const brokers = this.#cluster.nodes("broker").map(({ settings }) => parseSettings(settings));
    const folders = brokers.flatMap((settings) => settings["log.dirs"]);
    const used = folders.filter((folder) => existsSync(join(folder, "meta.properties")));
    const settings = parseSettings({ ...this.#settings, "zookeeper.connect": connect });
    for (const line of await recoverZooKeeper(settings, used, {})) this.#print(line);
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

  async #lockDataDir(): Promise<void> {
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
    this.#cluster.onCrash = (node) => this.#onCrash(node.name, `${node.crashReason}`, () => node.start());
    server?.onExit(() => this.#onCrash("ZooKeeper", `see ${server.folder}.`, () => server.start()));
  }

  #onCrash(name: string, reason: string, start: () => void | Promise<void>): void {
    if (!this.#isServing) return;
    this.#print(`${name} stopped: ${reason}`);
    this.#writeClusterFile();
    const restart = async (): Promise<void> => {
      await start();
      this.#writeClusterFile();
    };
    if (this.#options.restart) this.#restarter.schedule(name, restart);
    else this.#print(`Leaving ${name} down, because of --no-restart`);
  }

  #writeClusterFile(): void {
    if (!this.#isServing || this.#store === undefined) return;
    try {
      writeJsonAtomically(this.#clusterFile, describeCluster(this.#cluster, this.#store));
    } catch (error) {
      // A full disk must not take down a cluster that can still serve reads and deletes.
      this.#print(`Could not write ${this.#clusterFile}: ${errorMessage(error)}`);
    }
  }
}

function count(number: number, noun: string): string {
  return number === 1 ? `a ${noun}` : `${number} ${noun}s`;
}
