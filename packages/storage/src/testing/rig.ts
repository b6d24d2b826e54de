import { DEFAULT_TOPIC_CONFIG, type TopicConfig } from "@millrace/metadata";
import { readRecords, type StoredRecord } from "@millrace/records";
import { parseSettings, type SettingsInput } from "@millrace/runtime";
import { type TestHost, testHost } from "@millrace/runtime/testing";
import type { Log, LogId } from "../log/log.ts";
import type { LogStore } from "../store/log-store.ts";
import { openLogStore } from "../store/open-store.ts";
import { MemoryDisk } from "./memory-disk.ts";

export const ORDERS: LogId = { topicId: "b3JkZXJzLXRvcGljLWlkMQ", topic: "orders", partition: 0 };

/** Every batch of a log from an offset on, checked as replication would. */
export async function readBatches(log: Log, from = log.startOffset, maxBytes = 1 << 20): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let offset = from; offset < log.endOffset; ) {
    const slice = await log.read({ offset, below: log.endOffset, maxBytes, atLeastOne: true });
    const bytes = Buffer.alloc(slice.length);
    await slice.readInto(bytes);
    const isSound = slice.verify(bytes);
    slice.release();
    if (!isSound || slice.length === 0) throw new Error(`The log cannot be read at offset ${offset}.`);
    parts.push(bytes);
    offset = slice.nextOffset;
  }
  return Buffer.concat(parts);
}

/** A store with one log, on a memory disk and a manual clock. */
export class Rig {
  readonly host: TestHost;
  readonly disk: MemoryDisk;
  config: TopicConfig;
  readonly #settings: SettingsInput;
  #store: LogStore | undefined;

  constructor(config: Partial<TopicConfig> = {}, settings: SettingsInput = {}, seed = 1) {
    this.host = testHost({ seed });
    this.disk = new MemoryDisk(this.host.clock);
    this.config = { ...DEFAULT_TOPIC_CONFIG, ...config };
    this.#settings = { "log.dirs": "/a", "log.max.open.files": 16, ...settings };
  }

  get store(): LogStore {
    if (this.#store === undefined) throw new Error("The rig has not been started.");
    return this.#store;
  }

  get log(): Log {
    return this.store.open(ORDERS, this.config);
  }

  async start(overrides: SettingsInput = {}): Promise<this> {
    const settings = parseSettings({ ...this.#settings, ...overrides });
    this.#store = await this.run(
      openLogStore({ host: this.host, disk: this.disk.mount(), settings: () => settings }),
    );
    return this;
  }

  async stop(how: "close" | "kill" | "crash"): Promise<void> {
    if (how === "close") return this.run(this.store.close({ markClean: true }));
    this.halt(how);
  }

  halt(how: "kill" | "crash"): void {
    if (how === "kill") this.disk.kill();
    else this.disk.crash(this.host.random);
    this.store.abandon();
  }

  async restart(how: "close" | "kill" | "crash"): Promise<void> {
    await this.stop(how);
    await this.start();
  }

  run<Result>(work: Result | Promise<Result>): Promise<Result> {
    return this.host.clock.run(Promise.resolve(work));
  }

  async records(): Promise<StoredRecord[]> {
    return [...readRecords(await this.run(readBatches(this.log)))];
  }

  files(suffix: string): string[] {
    return this.disk.paths().filter((path) => path.endsWith(suffix));
  }
}
