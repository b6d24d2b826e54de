import type { Transport } from "@millrace/rpc";
import type { MemoryTransport } from "@millrace/rpc/testing";
import { type Host, parseSettings, type Service, type Settings, type SettingsInput } from "@millrace/runtime";
import { MemoryDisk } from "@millrace/storage/testing";
import { isStoreError, type MemoryClient, type Store } from "@millrace/zookeeper";
import { ProcessClock } from "./process-clock.ts";
import type { World } from "./world.ts";

export const RPC_PORT = 7000;
export const LOG_DIR = "/data";
/** For brokers with two log folders. Both lie on the machine's one disk, and so share its power and its room. */
export const LOG_DIRS = [LOG_DIR, "/data2"];
const RESTART_DELAY_MS = 1000;

export interface Ports {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly store: Store;
  readonly disk: ReturnType<MemoryDisk["mount"]>;
}

interface Incarnation<Running> {
  readonly clock: ProcessClock;
  /** Of the thread that sends heartbeats, which runs on while the event loop is busy. */
  readonly threadClock: ProcessClock;
  readonly transport: MemoryTransport;
  readonly store: MemoryClient;
  service?: Running;
  isStopping?: boolean;
}

/** A machine with one service on it. Its disk and its name outlive the service's restarts. */
export class Machine<Running extends Service = Service> {
  readonly name: string;
  readonly id: number;
  readonly disk: MemoryDisk;
  settings: SettingsInput;
  /** The furthest that its wall clock has ever been ahead. */
  highestClockSkewMs = 0;

  readonly #world: World;
  readonly #launch: (ports: Ports) => Promise<Running>;
  #process: Incarnation<Running> | undefined;
  #storeCuts = 0;
  #clockSkewMs = 0;

  constructor(
    world: World,
    role: string,
    id: number,
    settings: SettingsInput,
    launch: (ports: Ports) => Promise<Running>,
  ) {
    this.#world = world;
    this.name = `${role}-${id}`;
    this.id = id;
    this.#launch = launch;
    const random = world.random.split();
    this.disk = new MemoryDisk(world.clock, { latencyMs: () => random.scale(0.1, 20) });
    this.settings = {
      "broker.id": id,
      "rpc.host": this.name,
      "rpc.port": RPC_PORT,
      "log.dirs": LOG_DIR,
      ...settings,
    };
  }

  /** How far its wall clock is ahead. A change steps the clock of the running process. */
  get clockSkewMs(): number {
    return this.#clockSkewMs;
  }

  set clockSkewMs(skewMs: number) {
    this.#clockSkewMs = skewMs;
    this.highestClockSkewMs = Math.max(this.highestClockSkewMs, skewMs);
  }

  get isUp(): boolean {
    return this.#process !== undefined;
  }

  get isPaused(): boolean {
    return this.#process?.clock.isPaused === true;
  }

  /** Undefined until it has started. */
  get service(): Running | undefined {
    return this.#process?.service;
  }

  get store(): MemoryClient | undefined {
    return this.#process?.store;
  }

  start(): void {
    if (this.#process !== undefined) return;
    const world = this.#world;
    const settings = parseSettings(this.settings);
    const clock = new ProcessClock(world.clock, () => this.clockSkewMs);
    const exit = (error: unknown): void => {
      if (this.#process?.clock !== clock) return;
      // A service that cannot reach the store at its start exits, and its supervisor tries again.
      if (!isStoreError(error, "unreachable")) world.fail(error);
      this.kill();
      world.clock.after(RESTART_DELAY_MS, () => this.start());
    };
    const host = world.host(this.name, clock, exit);
    const store = world.store.client({ clock, sessionTimeoutMs: settings["zookeeper.session.timeout.ms"] });
    store.delayMs = () => world.network.delayMs(this.name, "store");
    if (this.#storeCuts > 0) store.cutOff();
    const threadClock = new ProcessClock(world.clock);
    const transport = world.network.attach(host, this.name, threadClock);
    const process: Incarnation<Running> = { clock, threadClock, store, transport };
    this.#process = process;
    world.note(`${this.name} starts`);
    this.#launch({ host, settings, transport: process.transport, store, disk: this.disk.mount() }).then(
      (service) => {
        process.service = service;
      },
      exit,
    );
  }

  /** SIGKILL: the page cache keeps what was written. */
  kill(): void {
    const process = this.#process;
    if (process === undefined) return;
    this.#process = undefined;
    process.clock.die();
    process.threadClock.die();
    process.transport.kill();
    process.store.cutOff();
    this.disk.kill();
  }

  /** SIGTERM. Resolves once the process is gone. */
  async stop(): Promise<void> {
    const process = this.#process;
    if (process?.service !== undefined && process.isStopping !== true) {
      process.isStopping = true;
      const limitMs = parseSettings(this.settings)["shutdown.timeout.ms"];
      await Promise.race([process.service.stop(), this.#world.sleep(limitMs)]);
    }
    if (this.#process === process) this.kill();
  }

  /** SIGSTOP. Returns the way to wake it. */
  pause(): () => void {
    const threadClock = this.#process?.threadClock;
    threadClock?.pause();
    const unblock = this.blockEventLoop();
    return () => {
      threadClock?.resume();
      unblock();
    };
  }

  /** One long turn of the event loop, during which the store gets no pings. Returns the way to end it. */
  blockEventLoop(): () => void {
    const process = this.#process;
    process?.clock.pause();
    const heal = this.cutFromStore();
    return () => {
      process?.clock.resume();
      heal();
    };
  }

  /** Returns the way to heal the cut. */
  cutFromStore(): () => void {
    if (this.#storeCuts++ === 0) this.#process?.store.cutOff();
    return () => {
      if (--this.#storeCuts === 0) this.#process?.store.heal();
    };
  }
}
