import { TopicReader } from "../consume/reader.ts";
import { GroupSubscription } from "../consume/subscription.ts";
import type { ReadOptions, RecordStream, SubscribeOptions, Subscription } from "../consume/types.ts";
import type { Admin } from "../generated/api.ts";
import type { ClientOptions } from "../options.ts";
import { StreamingProducer } from "../produce/producer.ts";
import type { Producer, ProducerOptions } from "../produce/types.ts";
import { Connection } from "../wire/connection.ts";
import { adminOf } from "./admin.ts";

/** A connection to a cluster's gateway. It connects on first use, and keeps no process alive while idle. */
export class Client {
  /** Topics, configs, groups, the cluster, ACLs, users and quotas. */
  readonly admin: Admin;
  readonly #connection: Connection;

  constructor(options: ClientOptions = {}) {
    this.#connection = new Connection(options);
    this.admin = adminOf(this.#connection);
  }

  /** Keep a producer and share it: records that are sent together travel together. */
  producer<Value = string, Key = string>(options: ProducerOptions<Value, Key> = {}): Producer<Value, Key> {
    return new StreamingProducer(this.#connection, options);
  }

  /** Reads one topic with no consumer group. Nothing happens until it is iterated. */
  read<Value = string, Key = string>(options: ReadOptions<Value, Key>): RecordStream<Value, Key> {
    return new TopicReader(this.#connection, options);
  }

  /** Reads as a member of a consumer group, at least once. It joins when it is iterated. */
  subscribe<Value = string, Key = string>(options: SubscribeOptions<Value, Key>): Subscription<Value, Key> {
    return new GroupSubscription(this.#connection, options);
  }

  /** Waits for records that have been sent, closes subscriptions, and cancels every other call. */
  async close(): Promise<void> {
    await Promise.all([...this.#connection.closeables].map((closeable) => closeable.close()));
    this.#connection.close();
  }
}
