import { DEFAULT_TOPIC_CONFIG, type TopicConfig } from "@millrace/metadata";
import type { MaybePromise } from "@millrace/protocol";
import {
  type BatchOptions,
  buildBatch,
  buildEndTxnMarker,
  type MarkerOptions,
  readRecords,
  type StoredRecord,
} from "@millrace/records";
import { invariant, parseSettings, type SettingsInput } from "@millrace/runtime";
import { type TestHost, testHost } from "@millrace/runtime/testing";
import type { AppendResult, Log, LogId } from "../log.ts";
import type { LogStore } from "../store/log-store.ts";
import { openLogStore } from "../store/open-store.ts";
import { MemoryDisk } from "./memory-disk.ts";
import { readBatches } from "./read-batches.ts";

export const ORDERS: LogId = { topicId: "b3JkZXJzLXRvcGljLWlkMQ", topic: "orders", partition: 0 };

function atOnce<Result>(result: MaybePromise<Result>): Result {
  invariant(!(result instanceof Promise), "a store without writer threads answers at once");
  return result;
}

/** A store with one log, on a memory disk and a manual clock. */
export class LogFixture {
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
    if (this.#store === undefined) throw new Error("The fixture has not been started.");
    return this.#store;
  }

  get log(): Log {
    return atOnce(this.store.open(ORDERS, this.config));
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

/** Appends one record as the leader of epoch 0, stamped with the fixture's time. */
export function put(
  { host, log }: LogFixture,
  key: string | null,
  value: string | null,
  options: BatchOptions = {},
): AppendResult {
  const batch = buildBatch([{ key, value }], { timestamp: host.clock.nowMs(), ...options });
  return atOnce(
    log.appendAsLeader(batch, { leaderEpoch: options.partitionLeaderEpoch ?? 0, origin: "client" }),
  );
}

export function endTransaction(
  { host, log }: LogFixture,
  producerId: number,
  options: Partial<MarkerOptions>,
): AppendResult {
  const timestamp = host.clock.nowMs();
  const marker = buildEndTxnMarker({
    producerId,
    producerEpoch: 0,
    coordinatorEpoch: 0,
    committed: true,
    timestamp,
    ...options,
  });
  return atOnce(log.appendAsLeader(marker, { leaderEpoch: 0, origin: "coordinator" }));
}

/** Appends and commits records with no key, each in a batch of 100 bytes. */
export function fill(fixture: LogFixture, count: number): void {
  for (let index = 0; index < count; index++)
    put(fixture, null, String(fixture.log.endOffset).padStart(32, "."));
  fixture.log.setHighWatermark(fixture.log.endOffset);
}
