import { ErrorCode, Fetch, FindCoordinator, Metadata, OffsetForLeaderEpoch } from "@millrace/protocol";
import { expect, test } from "vitest";
import { batchOf, fetchFrom, listOffset, only, produce, until } from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

/** These leave brokers down, so they run last. */
export function leadershipSuite(fixture: BrokerFixture): void {
  test("after the leader is killed, a retry of any of the last five batches gets its first offset, and epochs are told apart", async () => {
    const { client: heir, topic, topicId } = await fixture.topic({ replicas: [[3, 1, 2]] });
    const startMs = Date.now();
    const batches = [0, 1, 2, 3, 4, 5].map((i) =>
      batchOf(["a"], { producerId: 1, producerEpoch: 0, baseSequence: i, timestamp: startMs + i }),
    );
    const leader = await fixture.connect(3);
    for (const batch of batches) await produce(leader, topic, batch);
    await fixture.cluster.broker(3).kill();
    await until(async () => (await listOffset(heir, topic)).offset === 6);

    for (const offset of [3, 1, 5, 2, 4])
      expect((await produce(heir, topic, batches[offset] ?? null)).baseOffset).toBe(offset);
    await produce(heir, topic, batchOf(["b"], { timestamp: startMs + 10 }));
    expect(await listOffset(heir, topic, { timestamp: startMs + 5 })).toMatchObject({
      offset: 5,
      leaderEpoch: 0,
    });
    expect(await listOffset(heir, topic, { timestamp: startMs + 6 })).toMatchObject({
      offset: 6,
      leaderEpoch: 1,
    });

    const ends = await heir.call(OffsetForLeaderEpoch, 4, {
      topics: [{ topic, partitions: [{ leaderEpoch: 0 }] }],
    });
    expect(only(only(ends.topics).partitions)).toMatchObject({ leaderEpoch: 0, endOffset: 6 });
    const stale = await heir.call(Fetch, 16, {
      topics: [{ topicId, partitions: [{ currentLeaderEpoch: 0 }] }],
    });
    expect(only(only(stale.responses).partitions)).toMatchObject({
      errorCode: ErrorCode.FENCED_LEADER_EPOCH,
      currentLeader: { leaderId: 1, leaderEpoch: 1 },
    });
    expect((await fetchFrom(heir, topic, 0, { currentLeaderEpoch: 2 })).errorCode).toBe(
      ErrorCode.UNKNOWN_LEADER_EPOCH,
    );
    expect((await fetchFrom(heir, topic, 7, { lastFetchedEpoch: 0 })).divergingEpoch).toEqual({
      epoch: 0,
      endOffset: 6,
    });
  });

  test("a stopping broker answers the fetch that waits, only live brokers are listed, and acks=all needs min.insync.replicas", async () => {
    const { client, topic, topicId } = await fixture.topic({
      replicas: [[2, 1]],
      configs: { "min.insync.replicas": "2" },
    });
    const consumer = await fixture.connect(2);
    await listOffset(consumer, topic);
    const waiting = consumer.call(Fetch, 16, {
      maxWaitMs: 600_000,
      minBytes: 1,
      topics: [{ topicId, partitions: [{}] }],
    });
    await Promise.all([fixture.cluster.broker(2).stop(), fixture.cluster.broker(3).kill()]);
    expect(only(only((await waiting).responses).partitions)).toMatchObject({
      errorCode: ErrorCode.NOT_LEADER_OR_FOLLOWER,
      currentLeader: { leaderId: 1 },
    });

    await until(async () => (await client.call(Metadata, 12, { topics: [] })).brokers.length === 1);
    const { controllerId, topics } = await client.call(Metadata, 12, { topics: [{ name: topic }] });
    expect([controllerId, only(only(topics).partitions)]).toMatchObject([
      1,
      { leaderId: 1, isrNodes: [1], offlineReplicas: [2] },
    ]);
    const { coordinators } = await client.call(FindCoordinator, 4, { coordinatorKeys: ["a", "b", "c", "d"] });
    expect(coordinators.map(({ nodeId }) => nodeId)).toEqual([1, 1, 1, 1]);

    expect((await produce(client, topic, batchOf(["refused"]))).errorCode).toBe(
      ErrorCode.NOT_ENOUGH_REPLICAS,
    );
    expect(await produce(client, topic, batchOf(["taken"]), { acks: 1 })).toMatchObject({
      errorCode: 0,
      baseOffset: 0,
    });
  });
}
