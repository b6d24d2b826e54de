import {
  AddOffsetsToTxn,
  AddPartitionsToTxn,
  EndTxn,
  ErrorCode,
  InitProducerId,
  TxnOffsetCommit,
} from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { type Client, nameOf, type TopicPartition } from "../world/client.ts";
import type { FinalLogs } from "./final-logs.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";
import { type Session, TransactionHistory } from "./transaction-history.ts";
import type { Workload } from "./workload.ts";

const TRANSACTION_TIMEOUT_MS = 8000;

/** What a producer is told once its transaction has timed out, or a late InitProducerId has fenced it. */
const FENCED_OR_DONE: ReadonlySet<number> = new Set([
  ErrorCode.NONE,
  ErrorCode.PRODUCER_FENCED,
  ErrorCode.INVALID_PRODUCER_EPOCH,
  ErrorCode.INVALID_TXN_STATE,
]);

/** Writes to several partitions and commits an offset, atomically, by version 1 of the protocol. It also aborts, and walks away half done. */
export class Transactor implements Workload {
  readonly #client: Client;
  readonly #history: TransactionHistory;
  readonly #sequences = new Map<string, number>();

  constructor(client: Client, topicPartitions: readonly TopicPartition[]) {
    this.#client = client;
    this.#history = new TransactionHistory(client, topicPartitions);
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    while (!isOver()) {
      const transactionalId = client.name;
      const { errorCode, producerId, producerEpoch } = await retryUntilDefinite(client, () =>
        client.send(InitProducerId, 4, { transactionalId, transactionTimeoutMs: TRANSACTION_TIMEOUT_MS }),
      );
      client.expectOneOf(SUCCESS, errorCode, "InitProducerId");
      this.#sequences.clear();
      while (!isOver() && (await this.#transact({ transactionalId, producerId, producerEpoch }))) {
        await client.world.sleep(client.random.scale(100, 3000));
      }
    }
  }

  verify(logs: FinalLogs): Promise<void> {
    return this.#history.verify(logs);
  }

  /** Says whether the session can go on to another. */
  async #transact(session: Session): Promise<boolean> {
    const client = this.#client;
    const { random } = client;
    const transaction = this.#history.begin();
    const { name } = transaction;
    for (const topicPartition of transaction.topicPartitions)
      if (!(await this.#write(session, topicPartition, name))) return false;
    if (!(await this.#commitOffset(session, name)) || random.chance(0.1)) return false;

    const committed = random.chance(0.7);
    if (committed) transaction.outcome = "unknown";
    let isAlone = true;
    const isEnded = await this.#step("EndTxn", async () => {
      const reply = await client.send(EndTxn, 3, { ...session, committed });
      isAlone &&= reply?.errorCode === ErrorCode.NONE;
      return reply;
    });
    if (isEnded && committed) transaction.outcome = "committed";
    client.world.note(`${name} is ${transaction.outcome}`);
    // Within one producer epoch, Kafka's protocol cannot tell a late copy of EndTxn from the next one's.
    return isEnded && isAlone;
  }

  async #write(session: Session, topicPartition: TopicPartition, value: string): Promise<boolean> {
    const client = this.#client;
    const { transactionalId, producerId, producerEpoch } = session;
    const isAdded = await this.#step("AddPartitionsToTxn", async () => {
      const reply = await client.send(AddPartitionsToTxn, 3, {
        v3AndBelowTransactionalId: transactionalId,
        v3AndBelowProducerId: producerId,
        v3AndBelowProducerEpoch: producerEpoch,
        v3AndBelowTopics: [{ name: topicPartition.topic, partitions: [topicPartition.partition] }],
      });
      const result = reply?.resultsByTopicV3AndBelow[0]?.resultsByPartition[0];
      return result && { errorCode: result.partitionErrorCode };
    });
    const baseSequence = this.#sequences.get(nameOf(topicPartition)) ?? 0;
    this.#sequences.set(nameOf(topicPartition), baseSequence + 1);
    const options = {
      producerId,
      producerEpoch,
      baseSequence,
      transactional: true,
      timestamp: client.world.clock.nowMs(),
    };
    const batch = buildBatch([{ key: value, value }], options);
    return isAdded && this.#step("Produce", () => client.produce(topicPartition, batch, { transactionalId }));
  }

  async #commitOffset(session: Session, groupId: string): Promise<boolean> {
    const client = this.#client;
    const topics = this.#history.offsets;
    return (
      (await this.#step("AddOffsetsToTxn", () => client.send(AddOffsetsToTxn, 3, { ...session, groupId }))) &&
      this.#step("TxnOffsetCommit", async () => {
        const reply = await client.send(TxnOffsetCommit, 3, { ...session, groupId, topics });
        return reply?.topics[0]?.partitions[0];
      })
    );
  }

  async #step(what: string, attempt: () => Promise<{ errorCode: number } | undefined>): Promise<boolean> {
    const { errorCode } = await retryUntilDefinite(this.#client, attempt);
    this.#client.expectOneOf(FENCED_OR_DONE, errorCode, what);
    return errorCode === ErrorCode.NONE;
  }
}
