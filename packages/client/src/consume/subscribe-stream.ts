import type { ClientDuplexStream, StatusObject } from "@grpc/grpc-js";
import { ConditionVariable } from "@millrace/runtime/concurrency";
import { fromFailure, MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";
import type { CallContext } from "../wire/connection.ts";
import type { Method } from "../wire/schema.ts";
import { fromStatus } from "../wire/status.ts";
import type { PartitionOffset, TopicPartition } from "./types.ts";

export type SubscribeMethod = Method<Api.SubscribeRequest, Api.SubscribeResponse>;
type Command = Given<Api.SubscribeRequest>;
type CommandResult = Pick<Api.SubscribeResponseSought, "failure"> & {
  readonly position?: Api.PartitionOffset | null;
};

/** How long the last commit and the leaving of the group may take. */
const LEAVE_TIMEOUT_MS = 10_000;

interface AssignedPartition extends TopicPartition {
  /** One past the last record that was yielded to the application. */
  delivered: number;
  /** One past the last record that the application has processed. */
  processed: number;
}

/** A response that the application has yet to process in full. */
export interface PendingResponse extends Api.SubscribeResponse {
  records: Api.Record[];
  deliveredCount: number;
}

const keyOf = ({ topic, partition }: TopicPartition): string => `${partition}:${topic}`;

/** One Subscribe stream: its assigned partitions, and the responses that wait for the application. */
export class SubscribeStream {
  readonly changed = new ConditionVariable();
  /** Bounded by the gateway, which sends only so many records that are not acknowledged. */
  readonly queue: PendingResponse[] = [];
  /** Why the stream has ended, if it has. */
  endError: MillraceError | undefined;
  readonly #method: SubscribeMethod;
  readonly #stream: ClientDuplexStream<Command, Api.SubscribeResponse>;
  readonly #assignment = new Map<string, AssignedPartition>();
  readonly #inProgress = new Set<AssignedPartition>();
  readonly #commands = new Map<number, (result: CommandResult | MillraceError) => void>();
  #lastId = 0;
  #isLeaving = false;

  constructor({ channels, metadata }: CallContext, method: SubscribeMethod, start: Command) {
    this.#method = method;
    this.#stream = channels.start((grpc) =>
      grpc.makeBidiStreamRequest(method.path, method.encode, method.decode, metadata),
    );
    this.#stream.on("data", (response: Api.SubscribeResponse) => this.#onResponse(response));
    // The status event repeats any error. It can precede the last responses, so it is handled a tick later.
    this.#stream.on("error", () => {});
    this.#stream.on("status", (status: StatusObject) => setImmediate(() => this.#onEnd(status)));
    this.#send(start);
  }

  get partitions(): TopicPartition[] {
    return [...this.#assignment.values()].map(({ topic, partition }) => ({ topic, partition }));
  }

  assign(partitions: readonly PartitionOffset[]): void {
    for (const { topic, partition, offset } of partitions) {
      const assigned = { topic, partition, delivered: offset, processed: offset };
      this.#assignment.set(keyOf(assigned), assigned);
    }
  }

  revoke(partitions: readonly TopicPartition[]): void {
    for (const partition of partitions) this.#assignment.delete(keyOf(partition));
  }

  /** Call this as the next records of a response are yielded to the application. */
  markDelivered(pending: PendingResponse, count: number): void {
    for (const record of pending.records.slice(pending.deliveredCount, pending.deliveredCount + count)) {
      const assigned = this.#assignment.get(keyOf(record));
      if (assigned === undefined) continue;
      assigned.delivered = record.offset + 1;
      this.#inProgress.add(assigned);
    }
    pending.deliveredCount += count;
  }

  /** Call this once the application has processed every delivered record. */
  markProcessed(): void {
    for (const assigned of this.#inProgress) assigned.processed = assigned.delivered;
    this.#inProgress.clear();
    const head = this.queue[0];
    if (head?.delivery && head.deliveredCount === head.records.length) this.acknowledge();
  }

  acknowledge(): void {
    const head = this.queue.shift();
    if (head) this.#send({ ack: { sequence: head.sequence } });
  }

  /** The gateway knows only of whole responses, so within one the offsets are spelt out. */
  async commit(upTo: "delivered" | "processed" | readonly PartitionOffset[]): Promise<void> {
    const isMidResponse = (this.queue[0]?.deliveredCount ?? 0) > 0;
    const partitions = isMidResponse ? [...this.#assignment.values()] : [];
    const offsets =
      typeof upTo === "string"
        ? partitions.map((assigned) => ({
            topic: assigned.topic,
            partition: assigned.partition,
            offset: assigned[upTo],
          }))
        : upTo.map(({ topic, partition, offset, metadata }) => ({ topic, partition, offset, metadata }));
    await this.#request((id) => ({ commit: { id, offsets } }));
  }

  async seek(
    { topic, partition }: TopicPartition,
    target: Api.Position | undefined,
  ): Promise<PartitionOffset> {
    const { position } = await this.#request((id) => ({ seek: { id, topic, partition, position: target } }));
    return { topic, partition, offset: position?.offset ?? -1 };
  }

  /** Never rejects: a last commit that fails only causes records to be delivered again. */
  async leave(commits: boolean): Promise<void> {
    const timer = setTimeout(() => this.#stream.cancel(), LEAVE_TIMEOUT_MS);
    const committed = Promise.allSettled(commits ? [this.commit("processed")] : []);
    this.#isLeaving = true;
    this.#stream.end();
    while (this.endError === undefined) await this.changed.wait();
    clearTimeout(timer);
    await committed;
  }

  #send(command: Command): void {
    if (!this.#isLeaving && this.endError === undefined) this.#stream.write(command);
  }

  async #request(commandWith: (id: number) => Command): Promise<CommandResult> {
    if (this.endError || this.#isLeaving) throw notInGroup();
    const id = ++this.#lastId;
    const command = commandWith(id);
    this.#method.check(command);
    this.#send(command);
    const result = await new Promise<CommandResult | MillraceError>((resolve) =>
      this.#commands.set(id, resolve),
    );
    this.#commands.delete(id);
    if (result instanceof MillraceError) throw result;
    if (result.failure) throw fromFailure(result.failure);
    return result;
  }

  /** The results of commands skip the queue, since the application may be waiting for one. */
  #onResponse(response: Api.SubscribeResponse): void {
    const { committed, sought, revoked, delivery } = response;
    if (sought?.position) {
      this.#dropUndelivered([sought.position]);
      this.assign([sought.position]);
    }
    if (revoked?.lost) {
      this.#dropUndelivered(revoked.partitions);
      this.revoke(revoked.partitions);
    }
    const result = committed ?? sought;
    if (result) this.#commands.get(result.id)?.(result);
    else this.queue.push({ ...response, records: delivery?.records ?? [], deliveredCount: 0 });
    this.changed.notifyAll();
  }

  /** Drops the records of these partitions that have not been delivered. */
  #dropUndelivered(partitions: readonly TopicPartition[]): void {
    const keys = new Set(partitions.map(keyOf));
    for (const pending of this.queue) {
      pending.records = pending.records.filter(
        (record, index) => index < pending.deliveredCount || !keys.has(keyOf(record)),
      );
    }
  }

  #onEnd(status: StatusObject): void {
    const endError =
      status.code === 0
        ? new MillraceError("UNAVAILABLE", "The gateway ended the stream.")
        : fromStatus(status, false);
    this.endError = endError;
    for (const result of this.#commands.values())
      result(new MillraceError(endError.code, endError.message, { ...endError, outcomeUnknown: true }));
    this.changed.notifyAll();
  }
}

export function notInGroup(): MillraceError {
  return new MillraceError(
    "FAILED_PRECONDITION",
    "The subscription is not in its group now, so it has no partitions.",
  );
}
