import { TopicFollower, TopicUnavailableError } from "@millrace/membership/topic-follower";
import { Semaphore, type Settings, sleep, unlessAborted } from "@millrace/runtime";
import {
  type Change,
  type RegistryContext,
  type RegistryRecord,
  RegistryState,
  SchemaParser,
} from "@millrace/schemas/registry";
import { type Callers, createCallers, INTERNAL_PRINCIPAL } from "@millrace/security";
import { type ClusterAccess, KafkaClient } from "../kafka/client.ts";
import { GatewayError } from "../messages/errors.ts";
import type { ConditionalProducer } from "../produce/conditional-producer.ts";
import { checkSchemasTopic, createSchemasTopic } from "./schemas-topic.ts";

const READ_TIMEOUT_MS = 10_000;
const CHANGE_TIMEOUT_MS = 30_000;
/** How old the state may be that answers a lookup by id, and how long such a lookup waits for a newer one. */
const MAX_AGE_MS = 1000;
const REFRESH_WAIT_MS = 250;
const GATEWAY_ITSELF = { principal: INTERNAL_PRINCIPAL, clientAddress: "", clientId: "" };

export interface SchemaStoreOptions {
  readonly cluster: ClusterAccess;
  readonly settings: Settings;
  readonly producer: ConditionalProducer;
}

export type Rule<Result> = (context: RegistryContext) => Change<Result> | Promise<Change<Result>>;

interface Plan<Result> extends Change<Result> {
  /** Undefined if there was no topic. */
  readonly topicId: string | undefined;
  /** The end of the topic that the rule saw. */
  readonly offset: number;
}

interface Refresh {
  readonly startMs: number;
  /** Undefined once it has ended. */
  done: Promise<unknown> | undefined;
}

/** Reads and writes the registry's topic in the gateway's own name. It checks no rights. */
export class SchemaStore {
  readonly callers: Callers;
  readonly #options: SchemaStoreOptions;
  readonly #topic: string;
  readonly #follower: TopicFollower<RegistryState>;
  readonly #parser = new SchemaParser();
  /** Writes from one gateway would only make each other lose. The limit on open requests bounds the queue. */
  readonly #writes = new Semaphore(1);
  readonly #gauges: (() => void)[];
  /** Where this gateway's last write ended. It only spares a write that would lose. */
  #writtenOffset = 0;
  #refresh: Refresh | undefined;

  static async open(options: SchemaStoreOptions): Promise<SchemaStore> {
    const { cluster, settings } = options;
    return new SchemaStore(
      options,
      await createCallers({ host: cluster.host, settings, image: cluster.link.image }),
    );
  }

  private constructor(options: SchemaStoreOptions, callers: Callers) {
    const { host, link } = options.cluster;
    this.callers = callers;
    this.#options = options;
    this.#topic = options.settings["schema.registry.topic"];
    this.#follower = new TopicFollower({
      clock: host.clock,
      link,
      topic: this.#topic,
      timeoutMs: READ_TIMEOUT_MS,
      newState: () => new RegistryState(),
    });
    const { metrics } = host;
    this.#gauges = [
      metrics.gauge("millrace_schema_subjects", (report) => report(this.state.subjectCount)),
      metrics.gauge("millrace_schema_versions", (report) => report(this.state.versionCount)),
      metrics.gauge("millrace_schema_bytes", (report) => report(this.state.bytes)),
      metrics.gauge("millrace_schema_skipped_records", (report) => report(this.state.skippedCount)),
    ];
  }

  /** As it was last read. */
  get state(): RegistryState {
    return this.#follower.state;
  }

  /** Whether `refresh` would have nothing to wait for. */
  get isFresh(): boolean {
    if (this.#refresh === undefined || this.#refresh.done !== undefined) return false;
    return this.#options.cluster.host.clock.monotonicMs() - this.#refresh.startMs < MAX_AGE_MS;
  }

  contextFor(signal: AbortSignal): RegistryContext {
    const { cluster, settings } = this.#options;
    return {
      state: this.state,
      parser: this.#parser,
      defaultLevel: settings["schema.compatibility.level"],
      maxBytes: settings["schema.registry.max.bytes"],
      async pause() {
        await new Promise<void>((resolve) => cluster.host.clock.soon(resolve));
        signal.throwIfAborted();
      },
    };
  }

  /** Resolves once the state has every change that any gateway has confirmed. */
  async catchUp(signal: AbortSignal): Promise<void> {
    try {
      await unlessAborted(this.#follower.catchUp(), signal);
    } catch (error) {
      throw error instanceof TopicUnavailableError ? new GatewayError("UNAVAILABLE", error.message) : error;
    }
  }

  /** Keeps the state about a second old at most, but gives up quickly, so that known ids outlast an outage of the topic. */
  refresh(): Promise<unknown> | undefined {
    const { clock } = this.#options.cluster.host;
    const startMs = clock.monotonicMs();
    if (this.#refresh !== undefined && startMs - this.#refresh.startMs < MAX_AGE_MS)
      return this.#refresh.done;
    const timer = new AbortController();
    const read = Promise.allSettled([this.#follower.catchUp()]).then(() => timer.abort());
    const refresh: Refresh = { startMs, done: undefined };
    refresh.done = Promise.race([read, sleep(clock, REFRESH_WAIT_MS, timer.signal)]).then(() => {
      refresh.done = undefined;
    });
    this.#refresh = refresh;
    return refresh.done;
  }

  /** Appends what the rule gives, if the topic has not changed since the rule saw it, and otherwise asks it again. */
  async change<Result>(signal: AbortSignal, rule: Rule<Result>): Promise<Change<Result>> {
    const client = new KafkaClient(this.#options.cluster, GATEWAY_ITSELF, signal);
    const deadlineMs = client.clock.monotonicMs() + CHANGE_TIMEOUT_MS;
    // Most registrations find their schema there already, and need not wait for others' writes.
    const first = await this.#plan(signal, rule);
    if (first.records.length === 0) return first;
    return this.#writes.run(async () => {
      const isCurrent = first.offset === this.#follower.endOffset && first.offset >= this.#writtenOffset;
      for (let plan = isCurrent ? first : undefined; ; plan = undefined) {
        signal.throwIfAborted();
        const leftMs = deadlineMs - client.clock.monotonicMs();
        if (leftMs <= 0)
          throw new GatewayError(
            "DEADLINE_EXCEEDED",
            "Other changes kept the schema registry busy. Try again.",
          );
        plan ??= await this.#plan(signal, rule);
        if (plan.records.length === 0) return plan;
        if (plan.topicId === undefined) await createSchemasTopic(client, this.#topic);
        else if (await this.#append(client, plan, leftMs)) return plan;
      }
    });
  }

  async close(): Promise<void> {
    this.#follower.close();
    for (const stopReporting of this.#gauges) stopReporting();
    await this.callers.close();
  }

  async #plan<Result>(signal: AbortSignal, rule: Rule<Result>): Promise<Plan<Result>> {
    await this.catchUp(signal);
    const { topicId, endOffset: offset } = this.#follower;
    return { ...(await rule(this.contextFor(signal))), topicId, offset };
  }

  /** Gives false if the topic has moved on. */
  async #append(client: KafkaClient, plan: Plan<unknown>, timeoutMs: number): Promise<boolean> {
    const topic = this.#topic;
    if (client.image.topics.get(topic)?.id !== plan.topicId) return false;
    checkSchemasTopic(client, topic);
    try {
      const write = { topic, partition: 0, expectedOffset: plan.offset, records: plan.records.map(asBytes) };
      const { endOffset } = await this.#options.producer.write(client, { ...write, timeoutMs });
      this.#writtenOffset = endOffset;
      return true;
    } catch (error) {
      if (error instanceof GatewayError && error.failure.endOffset !== undefined) return false;
      throw error;
    } finally {
      this.#refresh = undefined;
    }
  }
}

function asBytes({ key, value }: RegistryRecord): { key: Buffer; value?: Buffer } {
  return { key: Buffer.from(key), ...(value !== null && { value: Buffer.from(value) }) };
}
