import { BatchError, Client, MillraceError, type StoredRecord, serializers } from "@millrace/client";
import { FaultyProxy } from "@millrace/zookeeper/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type ProcessCluster, until } from "../../harness/index.ts";

const numbered = (count: number, from = 0): string[] =>
  Array.from({ length: count }, (_, n) => String(from + n));

async function valuesOf<Value>(
  records: AsyncIterable<StoredRecord<Value>>,
  values: (Value | null)[] = [],
): Promise<(Value | null)[]> {
  for await (const { value } of records) values.push(value);
  return values;
}

async function fill(client: Client, topic: string, values: readonly string[], partition = 0): Promise<void> {
  await client.producer({ topic }).sendBatch(values.map((value) => ({ value, partition })));
}

export function clientSuite(cluster: ProcessCluster): void {
  let client: Client;
  beforeAll(() => {
    client = new Client({ gateway: cluster.gateway.grpc });
  });
  afterAll(() => client.close());
  const committed = async (group: string): Promise<unknown> =>
    (await client.admin.describeGroup({ group })).group.partitions[0]?.committedOffset;

  test("keeps null apart from empty, and repeated headers in order", async () => {
    const headers = [
      { key: "h", value: null },
      { key: "h", value: "" },
    ];
    await client
      .producer({ topic: "nulls" })
      .sendBatch([{ key: "", value: null, headers, timestampMs: 0 }, { value: "" }]);
    const records = [];
    for await (const record of client.read({ topic: "nulls" })) records.push(record);
    expect(records).toMatchObject([
      { key: "", value: null, timestampMs: 0, headers: [{ value: null }, { value: { length: 0 } }] },
      { key: null, value: "" },
    ]);
  });

  test("keeps the order of calls that do not wait, around a transaction too", async () => {
    const producer = client.producer({ topic: "ordered" });
    const values = numbered(2000);
    await Promise.all(
      values.map((value, n) =>
        n % 700 === 1 ? producer.sendAtomically([{ value }]) : producer.send({ value }),
      ),
    );
    expect(await valuesOf(client.read({ topic: "ordered" }))).toEqual(values);
  });

  test("says which records of a batch were written, and one too large for the gateway harms no other", async () => {
    const records = [
      { value: "a" },
      { value: "b", partition: 7 },
      { value: "x".repeat(5_000_000) },
      { value: "c" },
    ];
    const error = await client
      .producer({ topic: "partly" })
      .sendBatch(records)
      .catch((error) => error);
    expect(error).toBeInstanceOf(BatchError);
    expect(error.outcomeUnknown).toBe(false);
    expect(error.results).toMatchObject([
      { offset: 0 },
      { code: "NOT_FOUND" },
      { code: "RESOURCE_EXHAUSTED" },
      { offset: 1 },
    ]);
  });

  test("refuses a send while the buffer is full, and sends nothing that was aborted first", async () => {
    const producer = client.producer({ topic: "bounded", maxBufferedBytes: 100 });
    const stop = new AbortController();
    const aborted = producer.send({ value: "x".repeat(100) }, { signal: stop.signal });
    const refused = producer.send({ value: "y" });
    stop.abort("changed my mind");
    await Promise.all([
      expect(aborted).rejects.toBe("changed my mind"),
      expect(refused).rejects.toMatchObject({ code: "RESOURCE_EXHAUSTED" }),
    ]);
    await producer.ready();
    expect(await producer.send({ value: "z" })).toMatchObject({ offset: 0 });
  });

  test("commits what a loop finished, and not the record that it threw on", async () => {
    await fill(client, "thrown", numbered(10));
    const options = { group: "thrown", topics: ["thrown"], from: "earliest" } as const;
    const failing = async (): Promise<void> => {
      for await (const { value } of client.subscribe(options)) if (value === "4") throw new Error("bug");
    };
    await expect(failing()).rejects.toThrow("bug");
    expect(await committed("thrown")).toBe(4);
    expect(await valuesOf(client.subscribe({ ...options, maxRecords: 3 }))).toEqual(["4", "5", "6"]);
    expect(await committed("thrown")).toBe(7);
  });

  test("drops the records that were sent ahead of a seek", async () => {
    await fill(client, "sought", numbered(5));
    const subscription = client.subscribe({
      group: "sought",
      topics: ["sought"],
      from: "earliest",
      maxRecords: 3,
    });
    const values = [];
    for await (const record of subscription)
      if (values.push(record.value) === 1) await subscription.seek(record, { offset: 3 });
    expect(values).toEqual(["0", "3", "4"]);
  });

  test("stops at a record that it cannot read, or skips it if told to", async () => {
    await fill(client, "mixed", ["1", "{", "3"]);
    const options = {
      group: "mixed",
      topics: ["mixed"],
      from: "earliest",
      valueSerializer: serializers.json(),
    } as const;
    await expect(valuesOf(client.subscribe(options))).rejects.toThrow("offset 1 of mixed-0");
    const skipped: number[] = [];
    expect(
      await valuesOf(
        client.subscribe({
          ...options,
          maxRecords: 1,
          onUnreadable: (_, { offset }) => void skipped.push(offset),
        }),
      ),
    ).toEqual([3]);
    expect(skipped).toEqual([1]);
  });

  test("hands partitions over in a rebalance with no repeat, and closing the client ends its loops", async () => {
    const own = new Client({ gateway: cluster.gateway.grpc });
    await own.admin.createTopic({ topic: "shared", partitionCount: 2 });
    for (const partition of [0, 1]) await fill(own, "shared", numbered(3, partition * 3), partition);
    const [values, shares]: [string[], number[]] = [[], []];
    const member = (): Promise<unknown> =>
      valuesOf(
        own.subscribe({
          group: "shared",
          pattern: "share.",
          from: "earliest",
          onAssigned: ({ length }) => void shares.push(length),
        }),
        values,
      );
    const loops = [member()];
    await until(() => values.length === 6);
    loops.push(member());
    await until(() => shares.length >= 3);
    for (const partition of [0, 1]) await fill(own, "shared", [String(6 + partition)], partition);
    await until(() => values.includes("6") && values.includes("7"));
    await own.close();
    await Promise.all(loops);
    expect(shares.slice(0, 3)).toEqual([2, 1, 1]);
    expect(values.sort()).toEqual(numbered(8));
  });
}

export function reconnectionSuite(cluster: ProcessCluster): void {
  test("goes on through the next with no gap or repeat, and calls records in flight unknown", async () => {
    const direct = new Client({ gateway: cluster.gateway.grpc });
    const proxy = new FaultyProxy(Number(cluster.gateway.grpc.split(":").at(-1)));
    const losses: MillraceError[] = [];
    const client = new Client({
      gateway: [await proxy.listen(), cluster.gateway.grpc],
      onDisconnect: (cause) => losses.push(cause),
    });
    await fill(client, "resumed", numbered(5));
    const [read, subscribed, lost]: [string[], string[], boolean[]] = [[], [], []];
    const loops = Promise.allSettled([
      valuesOf(client.read({ topic: "resumed", follow: true }), read),
      valuesOf(
        client.subscribe({
          group: "resumed",
          topics: ["resumed"],
          from: "earliest",
          onRevoked: (_, details) => void lost.push(details.lost),
        }),
        subscribed,
      ),
    ]);
    await until(() => read.length === 5 && subscribed.length === 5);

    const producer = client.producer({ topic: "lingering", lingerMs: 10_000 });
    const inFlight = producer.send({ value: "?" }).catch((error) => error);
    await until(async () =>
      (await direct.admin.listTopics()).topics.some(({ name }) => name === "lingering"),
    );
    await proxy.close();
    expect(await inFlight).toBeInstanceOf(MillraceError);
    expect(await inFlight).toMatchObject({ code: "UNAVAILABLE", outcomeUnknown: true });

    await fill(client, "resumed", numbered(5, 5));
    await until(() => read.length >= 10 && subscribed.includes("9"));
    expect(lost).toEqual([true]);
    await direct.admin.createPartitions({ topic: "resumed", partitionCount: 2 });
    await fill(direct, "resumed", ["10"], 1);
    await until(() => read.length >= 11);
    expect(read).toEqual(numbered(11));
    expect(losses).toHaveLength(2);
    await Promise.all([client.close(), direct.close(), loops]);
  });

  test("does not ask again for a partition that it has read to the end", async () => {
    const topic = "half-read";
    const direct = new Client({ gateway: cluster.gateway.grpc });
    // On one broker, the first fetch brings all of the short partition.
    await direct.admin.createTopic({ topic, assignments: [{ brokerIds: [1] }, { brokerIds: [1] }] });
    await fill(direct, topic, numbered(3));
    // More than the client reads ahead, so that the read is under way when its connection drops.
    const large = numbered(40, 3);
    for (const value of large) await fill(direct, topic, [value.padEnd(900_000)], 1);
    const proxy = new FaultyProxy(Number(cluster.gateway.grpc.split(":").at(-1)));
    const losses: MillraceError[] = [];
    const client = new Client({ gateway: await proxy.listen(), onDisconnect: (cause) => losses.push(cause) });

    const read: string[][] = [[], []];
    for await (const { partition, value } of client.read({ topic })) {
      read[partition]?.push(String(value).trim());
      if (value !== "2") continue;
      await fill(direct, topic, ["after the end"]);
      await direct.admin.deleteRecords({ before: [{ topic, partition: 0, offset: -1 }] });
      proxy.dropConnections();
    }
    expect(read).toEqual([numbered(3), large]);
    expect(losses).toHaveLength(1);
    await Promise.all([client.close(), direct.close(), proxy.close()]);
  });
}
