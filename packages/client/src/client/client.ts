import { TopicReader } from "../consume/reader.ts";
import { GroupSubscription } from "../consume/subscription.ts";
import type { ReadOptions, RecordStream, SubscribeOptions, Subscription } from "../consume/types.ts";
import type { Admin } from "../generated/api.ts";
import type { ClientOptions } from "../options.ts";
import { StreamingProducer } from "../produce/producer.ts";
import type { Producer, ProducerOptions } from "../produce/types.ts";
import type { JobHandler, Worker, WorkerOptions } from "../queue/types.ts";
import { QueueWorker } from "../queue/worker.ts";
import type { RegistrySerializers } from "../schemas/registry-serializers.ts";
import type { SchemaDeserializerOptions, SchemaSerializerOptions } from "../schemas/types.ts";
import type { Serializer } from "../serializers.ts";
import { Connection } from "../wire/connection.ts";
import { adminOf } from "./admin.ts";

/** A connection to a cluster's gateway. It connects on first use, and keeps no process alive while idle. */
export class Client {
  /** Topics, configs, groups, schemas, the cluster, ACLs, users and quotas. */
  readonly admin: Admin;
  readonly #connection: Connection;
  readonly #workers = new Set<Worker>();
  #registry: Promise<RegistrySerializers> | undefined;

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

  /** Runs the handler for a queue's jobs until it is closed. A job is accepted when it returns, and retried if it throws. */
  worker<Value = string, Key = string>(
    options: WorkerOptions<Value, Key>,
    handler: JobHandler<Value, Key>,
  ): Worker {
    const worker: Worker = new QueueWorker(this.#connection, options, handler, () =>
      this.#workers.delete(worker),
    );
    this.#workers.add(worker);
    return worker;
  }

  /** Writes in the schema registry's wire format with one schema, and reads each record with the schema that it names. */
  async schemaSerializer<T = unknown>(options: SchemaSerializerOptions): Promise<Serializer<T>> {
    return (await this.#loadRegistry()).serializer<T>(options);
  }

  /** Reads the schema registry's wire format, and cannot write. It fetches each schema when a record first names it. */
  async schemaDeserializer<T = unknown>(options: SchemaDeserializerOptions = {}): Promise<Serializer<T>> {
    return (await this.#loadRegistry()).deserializer<T>(options);
  }

  /** Lets workers finish their jobs, waits for records that have been sent, closes subscriptions, and cancels every other call. */
  async close(): Promise<void> {
    // Their jobs may still need the producers.
    while (this.#workers.size > 0) await Promise.all([...this.#workers].map((worker) => worker.close()));
    await Promise.all([...this.#connection.closeables].map((closeable) => closeable.close()));
    this.#connection.close();
  }

  /** An application that uses no schemas does not load their code. */
  #loadRegistry(): Promise<RegistrySerializers> {
    this.#registry ??= import("../schemas/registry-serializers.ts").then(
      ({ RegistrySerializers }) => new RegistrySerializers(this.admin),
    );
    return this.#registry;
  }
}
