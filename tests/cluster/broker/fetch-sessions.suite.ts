import { DeleteTopics, ErrorCode, Fetch, type FetchResponse } from "@millrace/protocol";
import { expect, test } from "vitest";
import { batchOf, produce, valuesOf } from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

const FOR_EVER = { maxWaitMs: 600_000, minBytes: 1 };

function contents({ responses }: FetchResponse): [number, string[]][] {
  return responses.flatMap(({ partitions }) =>
    partitions.map((each): [number, string[]] => [each.partitionIndex, valuesOf(each.records)]),
  );
}

function from(topicId: string, offsets: Record<number, number>): { topicId: string; partitions: object[] }[] {
  const partitions = Object.entries(offsets).map(([index, fetchOffset]) => ({
    partition: Number(index),
    fetchOffset,
    partitionMaxBytes: 1000,
  }));
  return [{ topicId, partitions }];
}

export function fetchSessionSuite(fixture: BrokerFixture): void {
  const THREE = { replicas: [[1], [1], [1]] };
  const ALL = { 0: 0, 1: 0, 2: 0 };

  test("without a session, the reply has session id 0 and lists every partition", async () => {
    const { client, topicId } = await fixture.topic(THREE);
    const response = await client.call(Fetch, 17, { maxWaitMs: 1, minBytes: 1, topics: from(topicId, ALL) });
    expect([response.sessionId, contents(response)]).toEqual([
      0,
      [
        [0, []],
        [1, []],
        [2, []],
      ],
    ]);
  });

  test("a session's replies hold only the partitions with news, until they are forgotten", async () => {
    const { client, topic, topicId } = await fixture.topic(THREE);
    const producer = await fixture.connect();
    const { sessionId } = await client.call(Fetch, 17, { sessionEpoch: 0, topics: from(topicId, ALL) });
    expect(sessionId).toBeGreaterThan(0);
    expect(contents(await client.call(Fetch, 17, { sessionId, sessionEpoch: 1 }))).toEqual([]);

    const waiting = client.call(Fetch, 17, { sessionId, sessionEpoch: 2, ...FOR_EVER });
    await produce(producer, topic, batchOf(["a"]), { partition: 1 });
    expect(contents(await waiting)).toEqual([[1, ["a"]]]);
    expect(contents(await client.call(Fetch, 17, { sessionId, sessionEpoch: 3 }))).toEqual([[1, ["a"]]]);
    expect(
      contents(await client.call(Fetch, 17, { sessionId, sessionEpoch: 4, topics: from(topicId, { 1: 1 }) })),
    ).toEqual([]);

    for (const partition of [0, 2]) await produce(producer, topic, batchOf(["b"]), { partition });
    const forgottenTopicsData = [{ topicId, partitions: [0] }];
    expect(
      contents(await client.call(Fetch, 17, { sessionId, sessionEpoch: 5, forgottenTopicsData })),
    ).toEqual([[2, ["b"]]]);
  });

  test("partitions take turns when a reply has room for only one", async () => {
    const { client, topic, topicId } = await fixture.topic(THREE);
    for (const partition of [0, 1, 2]) await produce(client, topic, batchOf([`${partition}`]), { partition });
    let sessionId = 0;
    const served = [];
    for (let sessionEpoch = 0; sessionEpoch < 6; sessionEpoch++) {
      const response = await client.call(Fetch, 17, {
        sessionId,
        sessionEpoch,
        maxBytes: 1,
        topics: sessionId ? [] : from(topicId, ALL),
      });
      sessionId = response.sessionId;
      served.push(...contents(response).flatMap(([, values]) => values));
    }
    expect(served.join("")).toBe("012012");
  });

  test("a wrong epoch, an unknown or closed session and a change to topic names are refused", async () => {
    const { client, topicId } = await fixture.topic(THREE);
    const { sessionId } = await client.call(Fetch, 17, { sessionEpoch: 0, topics: from(topicId, ALL) });
    const errorOf = async (version: number, sessionEpoch: number): Promise<number> =>
      (await client.call(Fetch, version, { sessionId, sessionEpoch })).errorCode;
    expect(await errorOf(17, 2)).toBe(ErrorCode.INVALID_FETCH_SESSION_EPOCH);
    expect(await errorOf(12, 1)).toBe(ErrorCode.FETCH_SESSION_TOPIC_ID_ERROR);
    expect(await errorOf(17, -1)).toBe(ErrorCode.NONE);
    expect(await errorOf(17, 1)).toBe(ErrorCode.FETCH_SESSION_ID_NOT_FOUND);
  });

  test("a waiting session hears at once that its topic is gone", async () => {
    const { client, topic, topicId } = await fixture.topic();
    const { sessionId } = await client.call(Fetch, 17, { sessionEpoch: 0, topics: from(topicId, { 0: 0 }) });
    const waiting = client.call(Fetch, 17, { sessionId, sessionEpoch: 1, ...FOR_EVER });
    await (await fixture.connect(2)).call(DeleteTopics, 5, { topicNames: [topic], timeoutMs: 30_000 });
    expect((await waiting).responses).toMatchObject([
      { partitions: [{ errorCode: ErrorCode.UNKNOWN_TOPIC_ID }] },
    ]);
  });
}
