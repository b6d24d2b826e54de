import type { Endpoint, Role } from "@millrace/metadata";
import { formatAddress } from "@millrace/runtime";
import { pinPorts } from "./layout.ts";
import type { NodeStatus, Runner, SettingTexts } from "./runner.ts";

/** One service of a local cluster. It keeps its id, its settings and its ports across restarts. */
export class Node<OwnRunner extends Runner = Runner> {
  readonly role: Role;
  readonly id: number;
  readonly runner: OwnRunner;
  /** Why it last ended without being asked to. Starting it clears this. */
  crashReason: string | undefined;
  #settings: SettingTexts;
  #endpoints: readonly Endpoint[] = [];

  constructor(role: Role, id: number, settings: SettingTexts, runner: OwnRunner) {
    this.role = role;
    this.id = id;
    this.#settings = settings;
    this.runner = runner;
  }

  get name(): string {
    return `${this.role} ${this.id}`;
  }

  get settings(): SettingTexts {
    return this.#settings;
  }

  get isUp(): boolean {
    return this.runner.pid !== undefined;
  }

  /** Known once it has been seen ready. */
  get healthAddress(): string | undefined {
    const port = Number(this.#settings["health.port"] ?? 0);
    return port === 0
      ? undefined
      : formatAddress({ host: this.#settings["health.host"] ?? "127.0.0.1", port });
  }

  /** The host:port of a broker's listener (its first by default), or of a gateway's "http" or "grpc". */
  address(listener?: string): string | undefined {
    const endpoint = this.#endpoints.find((each) => listener === undefined || each.listener === listener);
    return endpoint && formatAddress(endpoint);
  }

  start(changes: SettingTexts = {}): void {
    this.#settings = { ...this.#settings, ...changes };
    this.crashReason = undefined;
    this.runner.start(this.#settings);
  }

  async status(topic?: string): Promise<NodeStatus | undefined> {
    const status = await this.runner.status(topic);
    if (status === undefined || status.notReady !== undefined) return status;
    if (status.view?.endpoints.length) this.#endpoints = status.view.endpoints;
    this.#settings = pinPorts(this.role, this.#settings, status);
    return status;
  }
}
