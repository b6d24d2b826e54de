import { OFFSETS_TOPIC, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import {
  AddOffsetsToTxn,
  AddPartitionsToTxn,
  DescribeTransactions,
  EndTxn,
  ErrorCode,
  errorName,
  InitProducerId,
  type InitProducerIdRequest,
  type Input,
  TxnOffsetCommit,
  type TxnOffsetCommitRequest,
} from "@millrace/protocol";
import { CoordinatorService } from "@millrace/rpc";
import { GROUP, offsetsFor } from "./group-client.ts";
import type { Rig, SendOptions } from "./rig.ts";

export const TIMEOUT_MS = 60_000;

/** A transactional producer. Each call moves the clock until it is answered, and gives its error's name. */
export class TransactionClient {
  readonly transactionalId: string;
  producerId = -1;
  producerEpoch = -1;
  /** Of the transaction protocol. */
  version: 1 | 2 = 1;
  readonly #rig: Rig;

  constructor(rig: Rig, transactionalId = "payments") {
    this.#rig = rig;
    this.transactionalId = transactionalId;
  }

  static async start(rig: Rig, transactionalId?: string): Promise<TransactionClient> {
    const client = new TransactionClient(rig, transactionalId);
    await client.init();
    return client;
  }

  get identity(): { transactionalId: string; producerId: number; producerEpoch: number } {
    return {
      transactionalId: this.transactionalId,
      producerId: this.producerId,
      producerEpoch: this.producerEpoch,
    };
  }

  async init(changes: Input<InitProducerIdRequest> = {}, options: SendOptions = {}): Promise<string> {
    const response = await this.#rig.call(
      InitProducerId,
      { ...this.identity, transactionTimeoutMs: TIMEOUT_MS, ...changes },
      options,
    );
    if (response.errorCode === ErrorCode.NONE) {
      this.producerId = response.producerId;
      this.producerEpoch = response.producerEpoch;
    }
    return errorName(response.errorCode);
  }

  /** Adds the first partition of each topic. */
  async add(topics = ["orders"], options: SendOptions = {}): Promise<string> {
    const request = {
      v3AndBelowTransactionalId: this.transactionalId,
      v3AndBelowProducerId: this.producerId,
      v3AndBelowProducerEpoch: this.producerEpoch,
      v3AndBelowTopics: topics.map((name) => ({ name, partitions: [0] })),
    };
    const { resultsByTopicV3AndBelow } = await this.#rig.call(AddPartitionsToTxn, request, {
      version: 3,
      ...options,
    });
    const results = resultsByTopicV3AndBelow.flatMap(({ resultsByPartition }) => resultsByPartition);
    return [...new Set(results.map(({ partitionErrorCode }) => errorName(partitionErrorCode)))].join(" ");
  }

  async addOffsets(options: SendOptions = {}): Promise<string> {
    return errorName(
      (await this.#rig.call(AddOffsetsToTxn, { ...this.identity, groupId: GROUP }, options)).errorCode,
    );
  }

  /** Leaves the clock alone. */
  async sendOffset(
    offset: number,
    changes: Input<TxnOffsetCommitRequest> = {},
    options: SendOptions = {},
  ): Promise<string> {
    const request = { ...this.identity, groupId: GROUP, topics: offsetsFor("orders", offset), ...changes };
    const { topics } = await this.#rig.send(TxnOffsetCommit, request, {
      to: this.#rig.ownerOf(OFFSETS_TOPIC),
      version: this.#requestVersion,
      ...options,
    });
    return errorName(topics[0]?.partitions[0]?.errorCode ?? -1);
  }

  commitOffset(...args: Parameters<TransactionClient["sendOffset"]>): Promise<string> {
    return this.#rig.clock.run(this.sendOffset(...args));
  }

  async end(outcome: "commit" | "abort", options: SendOptions = {}): Promise<string> {
    const request = { ...this.identity, committed: outcome === "commit" };
    const response = await this.#rig.call(EndTxn, request, { version: this.#requestVersion, ...options });
    if (response.producerId !== -1) {
      this.producerId = response.producerId;
      this.producerEpoch = response.producerEpoch;
    }
    return errorName(response.errorCode);
  }

  /** What a leader is told before the producer's first append. */
  verify(topic = "orders"): Promise<string> {
    return this.#rig.clock.run(this.sendVerify(topic));
  }

  /** Leaves the clock alone. */
  async sendVerify(topic = "orders"): Promise<string> {
    const channel = this.#rig.channel(this.#rig.ownerOf(TRANSACTIONS_TOPIC));
    const partitions = [{ topic, partition: 0 }];
    const request = { ...this.identity, partitions, addsPartitions: this.version === 2 };
    const { errorCodes } = await channel.call(CoordinatorService.verifyTransaction, request, 10_000);
    return errorCodes.map(errorName).join(" ");
  }

  /** A client that stays at this one's present epoch, as a request that is held up or repeated does. */
  copy(): TransactionClient {
    const { producerId, producerEpoch, version } = this;
    return Object.assign(new TransactionClient(this.#rig, this.transactionalId), {
      producerId,
      producerEpoch,
      version,
    });
  }

  /** Of EndTxn and TxnOffsetCommit. */
  get #requestVersion(): number {
    return this.version === 2 ? 5 : 4;
  }

  async state(): Promise<string> {
    const { transactionStates } = await this.#rig.call(DescribeTransactions, {
      transactionalIds: [this.transactionalId],
    });
    return transactionStates.map((each) => each.transactionState || errorName(each.errorCode)).join(" ");
  }
}
