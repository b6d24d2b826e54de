import { onAbort, unlessAborted } from "@millrace/runtime";
import type { Call } from "../calls/call.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { mapConcurrently } from "../kafka/concurrency.ts";
import { checkPosition, isReadCommitted } from "../kafka/offsets.ts";
import { findTopic } from "../kafka/topics.ts";
import { failureOf, invalid, toGatewayError } from "../messages/errors.ts";
import { compilePattern } from "../messages/patterns.ts";
import type { PartitionOffset, RequestOf } from "../messages/types.ts";
import { checkInt64, checkName, checkRange } from "../messages/validation.ts";
import { protocolOf } from "./choose-protocol.ts";
import type { ConsumerDependencies } from "./consumer.ts";
import { Consumer, type ConsumerEvent, type ConsumerOptions } from "./consumer.ts";
import type { TopicSelector } from "./subscribed-topics.ts";

type Command = RequestOf<"Subscribe">;
type Start = NonNullable<Command["start"]>;

export const COMMIT_INTERVAL_MS = 5000;
const START_TIMEOUT_MS = 30_000;

async function selectorOf(client: KafkaClient, { topics, topicPattern }: Start): Promise<TopicSelector> {
  if ((topics.length === 0) === (topicPattern === ""))
    throw invalid("start.topics", "give topics or a topicPattern, and not both.");
  if (topicPattern !== "") return { pattern: await compilePattern(topicPattern, "start.topicPattern") };
  const names = [...new Set(topics)];
  await mapConcurrently(names, (name) => findTopic(client, name, "start.topics"));
  return { topics: names };
}

async function optionsOf(client: KafkaClient, start: Start): Promise<ConsumerOptions> {
  const position = checkPosition(start.start, "start.start") ?? { latest: true };
  if (position.offset !== undefined)
    throw invalid(
      "start.start.offset",
      "a group cannot start at an offset. Seek once partitions are assigned.",
    );
  const commitIntervalMs = checkRange(
    start.commitIntervalMs || COMMIT_INTERVAL_MS,
    "start.commitIntervalMs",
    10,
    3_600_000,
  );
  return {
    group: checkName(start.group, "start.group"),
    start: position,
    committedOnly: isReadCommitted(start.isolation),
    protocol: protocolOf(start, client.image),
    commitIntervalMs: start.commitMode === "COMMIT_MODE_EXPLICIT" ? undefined : commitIntervalMs,
    maxUnackedRecords: checkRange(start.maxUnackedRecords || 1000, "start.maxUnackedRecords", 1, 100_000),
    ackTimeoutMs: checkRange(start.ackTimeoutMs || 300_000, "start.ackTimeoutMs", 100, 1_800_000),
    acksRevocations: true,
    source: await selectorOf(client, start),
  };
}

async function commit(consumer: Consumer, offsets: readonly PartitionOffset[]): Promise<null> {
  for (const [index, { offset }] of offsets.entries()) checkInt64(offset, `commit.offsets[${index}].offset`);
  await consumer.commit(offsets);
  return null;
}

async function seek(
  consumer: Consumer,
  { id, position, ...at }: NonNullable<Command["seek"]>,
): Promise<void> {
  try {
    const target = checkPosition(position, "seek.position");
    if (target === undefined) throw invalid("seek.position", "give one.");
    await consumer.seek(at, target, (to) =>
      consumer.enqueue({ sought: { id, position: to, failure: null } }),
    );
  } catch (error) {
    consumer.enqueue({ sought: { id, position: null, failure: failureOf(error) } });
  }
}

async function handleCommands(consumer: Consumer, commands: AsyncIterator<Command>): Promise<void> {
  const committing = new Set<Promise<unknown>>();
  for (let next = await commands.next(); !next.done; next = await commands.next()) {
    const command = next.value;
    if (command.start) throw invalid("start", "only the first request is a start.");
    if (command.ack) consumer.ack(checkRange(command.ack.sequence, "ack.sequence", 0, consumer.sequence));
    else if (command.seek) await seek(consumer, command.seek);
    else if (command.commit) {
      // A commit can wait for a rebalance, and acknowledgements must not wait behind it.
      const { id, offsets } = command.commit;
      const answered: Promise<unknown> = commit(consumer, offsets)
        .catch(failureOf)
        .then(
          (failure) => consumer.enqueue({ committed: { id, failure } }),
          (error: unknown) => consumer.close(error),
        )
        .finally(() => committing.delete(answered));
      committing.add(answered);
    } else throw invalid("command", "give ack, commit or seek.");
  }
  await Promise.all(committing);
}

/** Serves Subscribe, and makes the consumers behind REST's consumer instances. */
export class Consumers {
  readonly #deps: ConsumerDependencies;

  constructor(deps: ConsumerDependencies) {
    this.#deps = deps;
  }

  newConsumer(client: KafkaClient, options: ConsumerOptions): Consumer {
    return new Consumer(client, options, this.#deps);
  }

  async *subscribe(call: Call, requests: AsyncIterable<Command>): AsyncGenerator<ConsumerEvent> {
    const commands = requests[Symbol.asyncIterator]();
    const timer = call.clock.after(START_TIMEOUT_MS, () =>
      call.end(invalid("start", `none came within ${START_TIMEOUT_MS} ms.`)),
    );
    const first = await unlessAborted(commands.next(), call.signal).finally(() => timer.cancel());
    if (first.done || !first.value.start) throw invalid("start", "the first request must be a start.");
    const consumer = this.newConsumer(call, await optionsOf(call, first.value.start));
    let isLeaving = false;
    handleCommands(consumer, commands).then(
      () => {
        isLeaving = true;
        consumer.changed.notifyAll();
      },
      (error: unknown) => consumer.close(error),
    );
    // A client that does not read holds up the loop below, so a failure ends the call from here.
    const stopListening = onAbort(consumer.signal, () =>
      call.end(toGatewayError(consumer.signal.reason, call.host)),
    );
    try {
      while (!isLeaving || consumer.hasControlEvents) {
        const event = consumer.poll();
        if (event) yield event;
        else await consumer.changed.wait();
      }
    } finally {
      stopListening();
      consumer.close();
    }
    await consumer.closed;
  }
}
