import type { ClientDuplexStream, StatusObject } from "@grpc/grpc-js";
import { ConditionVariable } from "@millrace/runtime/concurrency";
import { fromFailure, MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";
import type { Line } from "../wire/connection.ts";
import type { Method } from "../wire/schema.ts";
import { fromStatus } from "../wire/status.ts";
import type { PartitionOffset, TopicPartition } from "./types.ts";

export type SubscribeMethod = Method<Api.SubscribeRequest, Api.SubscribeResponse>;
type Command = Given<Api.SubscribeRequest>;
type Answer = Pick<Api.SubscribeResponseSought, "failure"> & {
  readonly position?: Api.PartitionOffset | null;
};

/** How long the last commit and the leaving of the group may take. */
const LEAVE_TIMEOUT_MS = 10_000;

interface Holding extends TopicPartition {
  /** One past the last record that the loop has been given. */
  given: number;
  /** One past the last record that the loop has finished with. */
  finished: number;
}

/** A response that the loop has yet to finish. `at` is how many of its records the loop has been given. */
export interface Pending extends Api.SubscribeResponse {
  records: Api.Record[];
  at: number;
}

const keyOf = ({ topic, partition }: TopicPartition): string => `${partition}:${topic}`;

/** One Subscribe stream: the partitions that it holds, and the responses that wait for the loop. */
export class Membership {
  readonly changed = new ConditionVariable();
  /** Bounded by the gateway, which sends only so many records that are not acknowledged. */
  readonly queue: Pending[] = [];
  /** Why the stream has ended, if it has. */
  ending: MillraceError | undefined;
  readonly #method: SubscribeMethod;
  readonly #stream: ClientDuplexStream<Command, Api.SubscribeResponse>;
  readonly #holdings = new Map<string, Holding>();
  readonly #inHand = new Set<Holding>();
  readonly #questions = new Map<number, (answer: Answer | MillraceError) => void>();
  #lastId = 0;
  #isLeaving = false;

  constructor({ channels, metadata }: Line, method: SubscribeMethod, start: Command) {
    this.#method = method;
    this.#stream = channels.start((grpc) =>
      grpc.makeBidiStreamRequest(method.path, method.encode, method.decode, metadata),
    );
    this.#stream.on("data", (response: Api.SubscribeResponse) => this.#received(response));
    // The status says the same. It can overtake the last responses, which come within this turn.
    this.#stream.on("error", () => {});
    this.#stream.on("status", (status: StatusObject) => setImmediate(() => this.#ended(status)));
    this.#send(start);
  }

  get partitions(): TopicPartition[] {
    return [...this.#holdings.values()].map(({ topic, partition }) => ({ topic, partition }));
  }

  hold(partitions: readonly PartitionOffset[]): void {
    for (const { topic, partition, offset } of partitions) {
      this.#holdings.set(keyOf({ topic, partition }), { topic, partition, given: offset, finished: offset });
    }
  }

  release(partitions: readonly TopicPartition[]): void {
    for (const partition of partitions) this.#holdings.delete(keyOf(partition));
  }

  /** The loop is given the next records of a response. */
  give(pending: Pending, count: number): void {
    for (const record of pending.records.slice(pending.at, pending.at + count)) {
      const holding = this.#holdings.get(keyOf(record));
      if (holding === undefined) continue;
      holding.given = record.offset + 1;
      this.#inHand.add(holding);
    }
    pending.at += count;
  }

  /** The loop has finished with all that it has been given. */
  finish(): void {
    for (const holding of this.#inHand) holding.finished = holding.given;
    this.#inHand.clear();
    const head = this.queue[0];
    if (head?.delivery && head.at === head.records.length) this.acknowledge();
  }

  acknowledge(): void {
    const head = this.queue.shift();
    if (head) this.#send({ ack: { sequence: head.sequence } });
  }

  /** The gateway knows only of whole responses, so within one the offsets are spelt out. */
  async commit(upTo: "given" | "finished" | readonly PartitionOffset[]): Promise<void> {
    const isWithin = (this.queue[0]?.at ?? 0) > 0;
    const held = isWithin ? [...this.#holdings.values()] : [];
    const offsets =
      typeof upTo === "string"
        ? held.map((holding) => ({
            topic: holding.topic,
            partition: holding.partition,
            offset: holding[upTo],
          }))
        : upTo.map(({ topic, partition, offset, metadata }) => ({ topic, partition, offset, metadata }));
    await this.#ask((id) => ({ commit: { id, offsets } }));
  }

  async seek(
    { topic, partition }: TopicPartition,
    place: Api.Position | undefined,
  ): Promise<PartitionOffset> {
    const { position } = await this.#ask((id) => ({ seek: { id, topic, partition, position: place } }));
    return { topic, partition, offset: position?.offset ?? -1 };
  }

  /** Never rejects: a last commit that fails costs only repeats. */
  async leave(commits: boolean): Promise<void> {
    const timer = setTimeout(() => this.#stream.cancel(), LEAVE_TIMEOUT_MS);
    const committed = Promise.allSettled(commits ? [this.commit("finished")] : []);
    this.#isLeaving = true;
    this.#stream.end();
    while (this.ending === undefined) await this.changed.wait();
    clearTimeout(timer);
    await committed;
  }

  #send(command: Command): void {
    if (!this.#isLeaving && this.ending === undefined) this.#stream.write(command);
  }

  async #ask(commandWith: (id: number) => Command): Promise<Answer> {
    if (this.ending || this.#isLeaving) throw notInGroup();
    const id = ++this.#lastId;
    const command = commandWith(id);
    this.#method.check(command);
    this.#send(command);
    const answer = await new Promise<Answer | MillraceError>((resolve) => this.#questions.set(id, resolve));
    this.#questions.delete(id);
    if (answer instanceof MillraceError) throw answer;
    if (answer.failure) throw fromFailure(answer.failure);
    return answer;
  }

  /** Answers are dealt with at once, since the loop may be waiting for one. */
  #received(response: Api.SubscribeResponse): void {
    const { committed, sought, revoked, delivery } = response;
    if (sought?.position) {
      this.#forget([sought.position]);
      this.hold([sought.position]);
    }
    if (revoked?.lost) {
      this.#forget(revoked.partitions);
      this.release(revoked.partitions);
    }
    const answer = committed ?? sought;
    if (answer) this.#questions.get(answer.id)?.(answer);
    else this.queue.push({ ...response, records: delivery?.records ?? [], at: 0 });
    this.changed.notifyAll();
  }

  /** Drops the records of these partitions that the loop has not been given. */
  #forget(partitions: readonly TopicPartition[]): void {
    const keys = new Set(partitions.map(keyOf));
    for (const pending of this.queue) {
      pending.records = pending.records.filter(
        (record, index) => index < pending.at || !keys.has(keyOf(record)),
      );
    }
  }

  #ended(status: StatusObject): void {
    const ending =
      status.code === 0
        ? new MillraceError("UNAVAILABLE", "The gateway ended the stream.")
        : fromStatus(status, false);
    this.ending = ending;
    for (const answer of this.#questions.values())
      answer(new MillraceError(ending.code, ending.message, { ...ending, outcomeUnknown: true }));
    this.changed.notifyAll();
  }
}

export function notInGroup(): MillraceError {
  return new MillraceError(
    "FAILED_PRECONDITION",
    "The subscription is not in its group now, so it has no partitions.",
  );
}
