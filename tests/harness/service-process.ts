import { readFileSync } from "node:fs";
import type { ChildRunner, ClusterView, LocalCluster, Node } from "@millrace/cli";
import { settingTexts } from "@millrace/cli";
import type { Role } from "@millrace/metadata";
import { invariant, type SettingsInput } from "@millrace/runtime";

export const READY_TIMEOUT_MS = 60_000;

/** One service of a test cluster. It keeps its ports and its data across restarts. */
export class ServiceProcess {
  readonly role: Role;
  readonly id: number;
  readonly #node: Node<ChildRunner>;
  readonly #cluster: LocalCluster<ChildRunner>;
  #pausedPid: number | undefined;

  constructor(cluster: LocalCluster<ChildRunner>, node: Node<ChildRunner>) {
    this.role = node.role;
    this.id = node.id;
    this.#node = node;
    this.#cluster = cluster;
  }

  /** Undefined while it is down. */
  get pid(): number | undefined {
    return this.#node.runner.pid;
  }

  get isResponsive(): boolean {
    return this.pid !== undefined && this.pid !== this.#pausedPid;
  }

  /** Why it ended by itself, if it did. */
  get death(): string | undefined {
    return this.#node.crashReason;
  }

  /** A broker's log.dirs. */
  get logDirs(): string[] {
    return this.#node.settings["log.dirs"]?.split(",") ?? [];
  }

  get healthUrl(): string {
    return `http://${this.#node.healthAddress}`;
  }

  /** The host:port of a broker's listener (its first by default), or of a gateway's "http" or "grpc". */
  address(listener?: string): string {
    const address = this.#node.address(listener);
    invariant(address, `${this.#node.name} has the listener ${listener ?? "that clients use"}`);
    return address;
  }

  /** Everything that it has logged, over all its runs. */
  log(): string {
    return readFileSync(this.#node.runner.logFile, "utf8");
  }

  async metrics(): Promise<string> {
    return (await fetch(`${this.healthUrl}/metrics`)).text();
  }

  /** What it knows of the cluster, with the partitions of one topic. A controller shows none. */
  async view(topic?: string): Promise<ClusterView | undefined> {
    return (await this.#node.status(topic))?.view;
  }

  /** SIGKILL. Resolves once it has gone. */
  kill(): Promise<void> {
    return this.#node.runner.kill();
  }

  /** SIGTERM. Resolves once it has gone. */
  stop(): Promise<void> {
    return this.#node.runner.stop();
  }

  pause(): void {
    this.#node.runner.signal("SIGSTOP");
    this.#pausedPid = this.pid;
  }

  resume(): void {
    this.#node.runner.signal("SIGCONT");
    this.#pausedPid = undefined;
  }

  /** Resolves once it is ready, and the whole cluster too if nothing else is down. Rejects with why it died. */
  start(changes?: SettingsInput, timeoutMs = READY_TIMEOUT_MS): Promise<void> {
    return this.#cluster.rejoin(this.#node, timeoutMs, settingTexts(changes));
  }

  /** Starts it and waits for nothing. */
  spawn(changes?: SettingsInput): void {
    this.#node.start(settingTexts(changes));
  }

  async restart(changes?: SettingsInput): Promise<void> {
    await this.stop();
    await this.start(changes);
  }
}
