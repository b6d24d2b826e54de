import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { MemoryBucket } from "../testing/index.ts";
import { PART_BYTES } from "./object-store.ts";
import { RetryingStore } from "./retrying-store.ts";

const never = () => new Promise(() => undefined);

/** `change` replaces some of the backend's methods, and is given the real ones. */
function setUp(change = (_backend, _bucket) => ({})) {
  const host = testHost();
  const bucket = new MemoryBucket(host);
  const backend = bucket.backend();
  return {
    host,
    clock: host.clock,
    bucket,
    store: new RetryingStore({ ...backend, ...change(backend, bucket) }, host, 1000),
  };
}

test("a request is tried five times, with waits that grow, and then leaves no timer", async () => {
  const times = [];
  const { host, clock, store } = setUp(() => ({
    get: async () => {
      times.push(clock.monotonicMs());
      throw new Error("refused");
    },
  }));
  await expect(clock.run(store.get("key"))).rejects.toMatchObject({
    kind: "unavailable",
    message: "memory://bucket/key: get failed: refused.",
  });
  const shares = times.slice(1).map((time, index) => (time - times[index]) / (100 * 2 ** index));
  expect(new Set(shares.filter((share) => share >= 0.5 && share < 1)).size).toBe(4);
  expect(clock.pendingTimers).toBe(0);
  expect(host.metrics.samples("millrace_remote_store_requests_total")).toMatchObject([
    { labels: { operation: "get", outcome: "unavailable" }, value: 5 },
  ]);
});

test("a request that hangs ends at its time limit, at its caller's abort, or when the store closes", async () => {
  const { clock, store } = setUp(() => ({ get: never }));
  await expect(clock.run(store.get("key"))).rejects.toThrow("no answer within 1000 ms");
  const controller = new AbortController();
  const [aborted, closed] = [store.get("key", controller), store.get("key")];
  controller.abort(new Error("deposed"));
  await expect(aborted).rejects.toThrow("deposed");
  store.close();
  await expect(closed).rejects.toThrow("has been closed");
  expect(clock.pendingTimers).toBe(0);
});

test("a conflict says whether the write may have succeeded before it was replaced", async () => {
  const { clock, store } = setUp((backend, bucket) => ({
    async put(...args) {
      await backend.put(...args);
      bucket.objects.set("key", { bytes: Buffer.from("the successor's"), modifiedMs: 0 });
      throw new Error("the reply was lost");
    },
  }));
  const put = () => clock.run(store.put("key", Buffer.from("ours"), { ifAbsent: true }));
  await expect(put()).rejects.toMatchObject({ kind: "conflict", mayHaveWritten: true });
  await expect(put()).rejects.toMatchObject({ kind: "conflict", mayHaveWritten: false });
});

test("under lost replies and late writes, each increment that succeeded counts once", async () => {
  const { host, clock, bucket } = setUp();
  await bucket.open(host).put("list", Buffer.from(""));
  bucket.faults = { maxDelayMs: 50, failureRate: 0.1, lostReplyRate: 0.2, lateWriteRate: 0.1 };
  const outcomes = new Map();
  async function append(writer) {
    const store = bucket.open(host);
    for (let turn = 0; turn < 25; turn++) {
      const name = `${writer}${turn}`;
      const found = await store.get("list").catch(() => undefined);
      if (found === undefined) continue;
      const put = store.put("list", Buffer.from(`${found.bytes} ${name}`), { ifVersion: found.version });
      outcomes.set(
        name,
        await put.then(
          () => "written",
          (error) => (error.mayHaveWritten ? "unknown" : "refused"),
        ),
      );
    }
  }
  await clock.run(Promise.all(["a", "b"].map(append)));
  await clock.advance(60_000);
  const stored = String(bucket.objects.get("list").bytes).trim().split(" ");
  const named = (outcome) => [...outcomes.keys()].filter((name) => outcomes.get(name) === outcome);
  expect(new Set(outcomes.values()).size).toBe(3);
  expect(stored.filter((name) => outcomes.get(name) !== "unknown").sort()).toEqual(named("written").sort());
});

test("all uploads together hold four parts, and a buffer is not reused after a request was given up", async () => {
  const given = [];
  const { clock, store } = setUp(() => ({
    putPart: (_upload, _index, bytes) => (given.push(bytes) === 1 ? never() : Promise.resolve("tag")),
    completeUpload: async () => "version",
    head: async () => ({ size: 8 * PART_BYTES }),
  }));
  const reads = [];
  const source = {
    size: 8 * PART_BYTES,
    read: (into) => new Promise((resolve) => reads.push({ into, resolve })),
  };
  const puts = Promise.all([store.put("a", source), store.put("b", source)]);
  await clock.advance();
  expect(reads).toHaveLength(4);
  reads[0].resolve();
  await clock.advance(2000);
  for (let index = 1; index < 16; index++) {
    reads[index].resolve();
    await clock.advance();
  }
  await puts;
  expect(reads.filter(({ into }) => into === given[0])).toHaveLength(1);
  expect(new Set(reads.map(({ into }) => into)).size).toBe(5);
});

test("an upload that the store has cut short is not reported as done", async () => {
  const { store } = setUp((backend) => ({
    putPart: (upload, index, bytes) => backend.putPart(upload, index, bytes.subarray(0, 1)),
  }));
  await expect(store.put("key", Buffer.alloc(PART_BYTES + 1))).rejects.toMatchObject({
    kind: "damaged",
    mayHaveWritten: true,
  });
});

test("a read that was given up cannot write into the bytes that are returned", async () => {
  const given = [];
  const { clock, store } = setUp((backend) => ({
    getRange: (key, position, into) =>
      given.push(into) === 1 ? never() : backend.getRange(key, position, into),
  }));
  await store.put("key", Buffer.from("value"));
  const into = Buffer.alloc(8);
  const retried = await clock.run(store.getRange("key", 1, 3, { into }));
  given[0].fill("late");
  expect(String(retried)).toBe("alu");
  expect((await store.getRange("key", 1, 3, { into })).buffer).toBe(into.buffer);
});
