import {
  DescribeProducers,
  EndTxn,
  ErrorCode,
  FENCING_ONLY_EPOCH,
  InitProducerId,
  TRANSACTIONS_V2,
  TxnOffsetCommit,
  WriteTxnMarkers,
} from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { INTERNAL_CALLER } from "@millrace/security";
import type { Client, TopicPartition } from "../world/client.ts";
import type { Cluster } from "../world/cluster.ts";
import type { FinalLogs } from "./final-logs.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";
import { type Session, type Transaction, TransactionHistory } from "./transaction-history.ts";
import type { Workload } from "./workload.ts";

/** What a producer is told once its transaction has timed out, or a late InitProducerId has fenced it. */
const FENCED_OR_DONE: ReadonlySet<number> = new Set([
  ErrorCode.NONE,
  ErrorCode.PRODUCER_FENCED,
  ErrorCode.INVALID_PRODUCER_EPOCH,
  ErrorCode.INVALID_PRODUCER_ID_MAPPING,
]);

interface EndedTransaction {
  readonly session: Session;
  readonly transaction: Transaction;
  readonly committed: boolean;
}

/**
 * Runs transactions of version 2. In the middle of one it sends copies of the last one's requests and markers, as
 * a slow network would. It also pauses past its timeout, walks away half done, and runs out of epochs.
 */
export class TransactorV2 implements Workload {
  readonly #cluster: Cluster;
  readonly #client: Client;
  readonly #history: TransactionHistory;
  readonly #timeoutMs: number;
  #last: EndedTransaction | undefined;

  constructor(cluster: Cluster, client: Client, topicPartitions: readonly TopicPartition[]) {
    this.#cluster = cluster;
    this.#client = client;
    this.#history = new TransactionHistory(client, topicPartitions);
    this.#timeoutMs = client.random.pick([1000, 8000]);
  }

  async run(isOver: () => boolean): Promise<void> {
    const { random, world } = this.#client;
    while (!isOver()) {
      if (random.chance(0.5)) this.#skipEpochs(await this.#init());
      let session: Session | undefined = await this.#init();
      this.#last = undefined;
      while (!isOver() && session !== undefined) {
        session = await this.#transact(session);
        if (random.chance(0.5)) await world.sleep(random.scale(100, 3000));
      }
    }
  }

  verify(logs: FinalLogs): Promise<void> {
    return this.#history.verify(logs);
  }

  async #init(): Promise<Session> {
    const client = this.#client;
    const request = { transactionalId: client.name, transactionTimeoutMs: this.#timeoutMs };
    const { errorCode, producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 5, request),
    );
    client.expectOneOf(SUCCESS, errorCode, "InitProducerId");
    return { transactionalId: client.name, producerId, producerEpoch };
  }

  /** Stores what some 32,000 more calls of InitProducerId would, since those would take most of a run's time. */
  #skipEpochs({ transactionalId }: Session): void {
    const producerEpoch = FENCING_ONLY_EPOCH - this.#client.random.between(2, 4);
    for (const { service } of this.#cluster.coordinators) {
      const context = service?.coordinator.contextFor(INTERNAL_CALLER, Number.POSITIVE_INFINITY);
      void context?.transactions.run(transactionalId, (shard) => {
        const current = shard.transactions.get(transactionalId);
        if (current?.state === "Empty" && current.producerEpoch < producerEpoch)
          shard.context.writer.append([{ transactionalId, value: { ...current, producerEpoch } }]);
      });
    }
  }

  /** Gives the session of the next transaction, if there can be one. */
  async #transact(session: Session): Promise<Session | undefined> {
    const client = this.#client;
    const { random, world } = client;
    const transaction = this.#history.begin();
    const isWritten = await this.#writeAll(session, transaction);
    if (isWritten && this.#last !== undefined && random.chance(0.5))
      await this.#repeat(this.#last, session, transaction);
    if (random.chance(0.05)) return undefined;
    if (random.chance(0.1)) await world.sleep(1500);

    const committed = isWritten && random.chance(0.7);
    if (committed) transaction.outcome = "unknown";
    const { errorCode, producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(EndTxn, 5, { ...session, committed }),
    );
    client.expectOneOf(FENCED_OR_DONE, errorCode, "EndTxn");
    if (errorCode !== ErrorCode.NONE) return undefined;
    if (committed) transaction.outcome = "committed";
    world.note(
      `${transaction.name} is ${transaction.outcome}, and ${producerId}/${producerEpoch} comes next`,
    );
    world.check(
      producerEpoch < FENCING_ONLY_EPOCH,
      () => `${client.name} was given an epoch that it cannot use`,
    );
    this.#last = { session, transaction, committed };
    return { ...session, producerId, producerEpoch };
  }

  async #writeAll(session: Session, { name, topicPartitions }: Transaction): Promise<boolean> {
    const client = this.#client;
    for (const topicPartition of topicPartitions) {
      // A batch that has overtaken those before it.
      if (client.random.chance(0.2)) {
        const { errorCode } = await this.#produce(session, topicPartition, name, 5);
        client.world.check(errorCode !== ErrorCode.NONE, () => `${name} was written from sequence 5`);
      }
      if (!(await this.#step("Produce", () => this.#produce(session, topicPartition, name)))) return false;
    }
    return this.#step("TxnOffsetCommit", () => this.#commitOffset(session, name));
  }

  /** None of these may change anything, whatever its answer. */
  async #repeat(last: EndedTransaction, session: Session, open: Transaction): Promise<void> {
    const client = this.#client;
    const { name, topicPartitions } = last.transaction;
    await client.send(EndTxn, 5, { ...last.session, committed: last.committed });
    await this.#produce(last.session, client.random.pick(topicPartitions), name);
    await this.#commitOffset(last.session, name);

    const { topic, partition } = client.random.pick(open.topicPartitions);
    const { leaderId } = await client.leader({ topic, partition });
    const topics = [{ name: topic, partitionIndexes: [partition] }];
    const reply = await client.send(DescribeProducers, 0, { topics }, leaderId);
    const producers = reply?.topics[0]?.partitions[0]?.activeProducers;
    const state = producers?.find(({ producerId }) => producerId === last.session.producerId);
    if (state === undefined || state.producerId !== session.producerId) return;
    const { coordinatorEpoch } = state;
    const marker = { ...session, coordinatorEpoch, transactionResult: last.committed, topics };
    await client.send(
      WriteTxnMarkers,
      2,
      { markers: [{ ...marker, transactionVersion: TRANSACTIONS_V2 }] },
      leaderId,
    );
  }

  #produce(
    { transactionalId, ...producer }: Session,
    topicPartition: TopicPartition,
    value: string,
    baseSequence = 0,
  ): Promise<{ errorCode: number }> {
    const timestamp = this.#client.world.clock.nowMs();
    const batch = buildBatch([{ key: value, value }], {
      ...producer,
      baseSequence,
      transactional: true,
      timestamp,
    });
    return this.#client.produce(topicPartition, batch, { transactionalId, version: 12 });
  }

  async #commitOffset(session: Session, groupId: string): Promise<{ errorCode: number } | undefined> {
    const reply = await this.#client.send(TxnOffsetCommit, 5, {
      ...session,
      groupId,
      topics: this.#history.offsets,
    });
    return reply?.topics[0]?.partitions[0];
  }

  async #step(what: string, attempt: () => Promise<{ errorCode: number } | undefined>): Promise<boolean> {
    const { errorCode } = await retryUntilDefinite(this.#client, attempt);
    this.#client.expectOneOf(FENCED_OR_DONE, errorCode, what);
    return errorCode === ErrorCode.NONE;
  }
}
