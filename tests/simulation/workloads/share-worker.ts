import { ErrorCode, ShareAcknowledge, ShareFetch, ShareGroupHeartbeat } from "@millrace/protocol";
import { readRecords, type StoredRecord } from "@millrace/records";
import { Client, type TopicPartition } from "../world/client.ts";
import type { Cluster } from "../world/cluster.ts";

const RENEW = 4;

export interface Job extends StoredRecord {
  readonly deliveryCount: number;
}

/** A member of a share group that reads one partition. Each call is one try. */
export class ShareWorker {
  readonly client: Client;
  /** The broker that its session is on. */
  brokerId = -1;
  readonly #cluster: Cluster;
  readonly #at: TopicPartition;
  readonly #own: { readonly groupId: string; readonly memberId: string };
  #epoch = 0;

  constructor(cluster: Cluster, groupId: string, memberId: string, at: TopicPartition) {
    this.client = new Client(cluster, memberId);
    this.#cluster = cluster;
    this.#at = at;
    this.#own = { groupId, memberId };
  }

  async join(): Promise<number | undefined> {
    const request = { ...this.#own, memberEpoch: 0, subscribedTopicNames: [this.#at.topic] };
    return (await this.client.send(ShareGroupHeartbeat, 1, request))?.errorCode;
  }

  async leave(): Promise<void> {
    await this.client.send(ShareAcknowledge, 2, { ...this.#own, shareSessionEpoch: -1 }, this.brokerId);
    await this.client.send(ShareGroupHeartbeat, 1, { ...this.#own, memberEpoch: -1 });
    this.#epoch = 0;
  }

  async fetch(
    maxRecords = 100,
    maxWaitMs = 500,
    leader = this.#cluster.image?.partition(this.#at.topic, this.#at.partition)?.leader ?? -1,
  ): Promise<Job[]> {
    if (leader !== this.brokerId) this.#epoch = 0;
    this.brokerId = Math.max(leader, 1);
    const request = { ...this.#request([]), maxRecords, maxWaitMs, shareAcquireMode: 1 };
    const reply = await this.client.send(ShareFetch, 2, request, this.brokerId);
    this.#onReply(reply);
    const result = reply?.responses[0]?.partitions[0];
    if (result === undefined) return [];
    return [...readRecords(result.records)].flatMap((record) => {
      const range = result.acquiredRecords.find(
        ({ firstOffset, lastOffset }) => firstOffset <= record.offset && record.offset <= lastOffset,
      );
      return range === undefined ? [] : { ...record, deliveryCount: range.deliveryCount };
    });
  }

  /** With no reply, the error is REQUEST_TIMED_OUT. */
  async acknowledge(offsets: readonly number[], type: number): Promise<number> {
    const batches = offsets.map((offset) => ({
      firstOffset: offset,
      lastOffset: offset,
      acknowledgeTypes: [type],
    }));
    const request = { ...this.#request(batches), isRenewAck: type === RENEW };
    const reply = await this.client.send(ShareAcknowledge, 2, request, this.brokerId);
    this.#onReply(reply);
    return reply?.errorCode || (reply?.responses[0]?.partitions[0]?.errorCode ?? ErrorCode.REQUEST_TIMED_OUT);
  }

  #request(acknowledgementBatches: readonly object[]): object {
    const topicId = this.#cluster.image?.topics.get(this.#at.topic)?.id;
    const partitions = [{ partitionIndex: this.#at.partition, acknowledgementBatches }];
    return { ...this.#own, shareSessionEpoch: this.#epoch, topics: [{ topicId, partitions }] };
  }

  #onReply(reply: { readonly errorCode: number } | undefined): void {
    this.#epoch = reply?.errorCode === ErrorCode.NONE ? this.#epoch + 1 : 0;
  }
}
