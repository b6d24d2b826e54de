import { randomBytes } from "node:crypto";
import {
  CLAIM_KEY,
  claimStore,
  fileRange,
  findOwner,
  type ObjectInfo,
  PART_BYTES,
  type PutOptions,
  type RetryingStore,
} from "@millrace/remote";
import { systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { expect, onTestFinished, test } from "vitest";

type Clients = [RetryingStore, RetryingStore, RetryingStore, RetryingStore];

const LARGE = randomBytes(2 * PART_BYTES + 12_345);
const text = (value: string) => Buffer.from(value);
const fileOf = (bytes: Buffer) => ({
  read: async (into: Buffer, position: number) => bytes.copy(into, 0, position),
});

export async function all<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const found: Item[] = [];
  for await (const item of items) found.push(item);
  return found;
}

const keysOf = async (listing: AsyncIterable<ObjectInfo>) => (await all(listing)).map(({ key }) => key);

/** What every store must do. `newStore` makes an empty one, and gives a function that opens a client of it. */
export function storeSuite(newStore: () => Promise<() => Promise<RetryingStore>>): void {
  async function clients(count: number): Promise<Clients> {
    const open = await newStore();
    const stores = await Promise.all(Array.from({ length: count }, open));
    onTestFinished(() => {
      for (const store of stores) store.close();
    });
    return stores as Clients;
  }

  test("an object reads back whole and in ranges, and is gone once deleted", async () => {
    const [store] = await clients(1);
    const key = "a/b+c=d&e%20f?g#.log";
    const version = await store.put(key, text("0123456789"));
    expect(await store.get(key)).toEqual({ bytes: text("0123456789"), version });
    expect(await store.getRange(key, 3, 4)).toEqual(text("3456"));
    expect(await store.getRange(key, 0, 10)).toEqual(text("0123456789"));
    const found = await store.head(key);
    expect(found).toMatchObject({ key, size: 10 });
    expect(Math.abs(Number(found?.modifiedMs) - Date.now())).toBeLessThan(600_000);
    expect(await keysOf(store.list("a/"))).toEqual([key]);

    await store.delete(key);
    await store.delete(key);
    expect([await store.get(key), await store.head(key), await keysOf(store.list(""))]).toEqual([
      undefined,
      undefined,
      [],
    ]);
    await store.put("empty", Buffer.alloc(0));
    expect((await store.get("empty"))?.bytes).toHaveLength(0);
  });

  test("a range of a missing or short object is an error that names it, never fewer bytes", async () => {
    const [store] = await clients(1);
    await store.put("short", text("0123456789"));
    const error = (kind: string, key: string) => ({
      kind,
      message: expect.stringContaining(`${store.url}/${key}`),
    });
    await expect(store.getRange("absent", 0, 1)).rejects.toMatchObject(error("missing", "absent"));
    await expect(store.getRange("short", 5, 6)).rejects.toMatchObject(error("damaged", "short"));
    await expect(store.getRange("short", 10, 1)).rejects.toMatchObject(error("damaged", "short"));
  });

  test("a condition that does not hold changes nothing", async () => {
    const [store] = await clients(1);
    const conflict = { kind: "conflict" };
    const first = await store.put("key", text("first"), { ifAbsent: true });
    await expect(store.put("key", text("other"), { ifAbsent: true })).rejects.toMatchObject(conflict);
    const second = await store.put("key", text("second"), { ifVersion: first });
    await expect(store.put("key", text("stale"), { ifVersion: first })).rejects.toMatchObject(conflict);
    expect(await store.get("key")).toEqual({ bytes: text("second"), version: second });
    await store.delete("key");
    await expect(store.put("key", text("late"), { ifVersion: second })).rejects.toMatchObject(conflict);
    expect(await store.get("key")).toBeUndefined();

    const whole = await store.put("part", LARGE.subarray(0, PART_BYTES));
    await store.put("part", text("replaced"), { ifVersion: whole });
  });

  test("of clients that race to create or to replace an object, one wins", async () => {
    const stores = await clients(4);
    let condition: PutOptions = { ifAbsent: true };
    for (let round = 0; round < 3; round++) {
      const outcomes = await Promise.allSettled(
        stores.map((store, index) => store.put("raced", text(`${round} ${index}`), condition)),
      );
      const winner = outcomes.findIndex(({ status }) => status === "fulfilled");
      expect(
        outcomes.flatMap((outcome) => (outcome.status === "rejected" ? outcome.reason.kind : [])),
      ).toEqual(["conflict", "conflict", "conflict"]);
      const found = await stores[0].get("raced");
      expect(String(found?.bytes)).toBe(`${round} ${winner}`);
      condition = { ifVersion: found?.version };
    }
  });

  test("a range of a file is uploaded in parts, and create-only holds for it", async () => {
    const [store] = await clients(1);
    await store.put("large", fileRange(fileOf(LARGE), 5, LARGE.length - 7), { ifAbsent: true });
    await expect(store.put("large", LARGE, { ifAbsent: true })).rejects.toMatchObject({ kind: "conflict" });
    expect((await store.get("large"))?.bytes.equals(LARGE.subarray(5, -2))).toBe(true);
    expect(await store.getRange("large", PART_BYTES - 2, 4)).toEqual(
      LARGE.subarray(PART_BYTES + 3, PART_BYTES + 7),
    );
  });

  test("an upload whose file is short, or that is aborted, leaves no object", async () => {
    const [store] = await clients(1);
    await expect(store.put("short", fileRange(fileOf(LARGE), 1, LARGE.length))).rejects.toThrow(
      "1 bytes too soon",
    );
    const controller = new AbortController();
    const source = { size: LARGE.length, read: async () => controller.abort(new Error("deposed")) };
    await expect(store.put("aborted", source, controller)).rejects.toThrow("deposed");
    expect(await keysOf(store.list(""))).toEqual([]);
  });

  test("an abandoned upload is never listed, and is aborted only once it is old", async () => {
    const [dying, store] = await clients(2);
    const source = { size: LARGE.length, read: async () => dying.close() };
    await expect(dying.put("own/abandoned", source)).rejects.toThrow("closed");
    expect(await keysOf(store.list(""))).toEqual([]);
    expect(await store.abortUploads("own/", Date.now() - 600_000)).toBe(0);
    expect(await store.abortUploads("own/", Date.now() + 600_000)).toBeGreaterThan(0);
    await until(async () => (await store.abortUploads("own/", Date.now() + 600_000)) === 0);
  });

  test("listings are in the order of the keys, from any point", async () => {
    const [store] = await clients(1);
    const keys = ["t/a-1", "t/a.log", "t/a/1", "t/a/2/x", "t/a0", "t/b/1", "t0", "u/1"];
    for (const key of keys.toReversed()) await store.put(key, text(key));
    expect(await all(store.list(""))).toMatchObject(keys.map((key) => ({ key, size: key.length })));
    expect(await keysOf(store.list("t/"))).toEqual(keys.slice(0, 6));
    for (const startAfter of ["a", "t/", "t/a.log", "t/a/1", "t/a/11", "t/b/1", "u"])
      expect(await keysOf(store.list("t/", { startAfter }))).toEqual(
        keys.slice(0, 6).filter((key) => key > startAfter),
      );
    expect(await all(store.listFolders("t/"))).toEqual(["t/a/", "t/b/"]);
    expect(await all(store.listFolders(""))).toEqual(["t/", "u/"]);
    expect([await all(store.list("none/")), await all(store.listFolders("none/"))]).toEqual([[], []]);
  });

  test("no key leads out of the store", async () => {
    const [store] = await clients(1);
    for (const key of ["../up", "a/../../up", "/root", "a//b", "a\\b", "", "a/", "a\0b"]) {
      await expect(store.put(key, text("x"))).rejects.toThrow("cannot be the key");
      await expect(store.get(key)).rejects.toThrow("cannot be the key");
      await expect(store.delete(key)).rejects.toThrow("cannot be the key");
    }
    await expect(all(store.list("../"))).rejects.toThrow("cannot be a prefix");
  });

  test("a prefix belongs to the first cluster, which sees nothing that others keep there", async () => {
    const [first, again, second, raw] = await clients(4);
    let seed = 0;
    const claim = async (store: RetryingStore, clusterId: string) => {
      const own = await claimStore(store, {
        host: testHost({ clock: systemClock, seed: ++seed }),
        clusterId,
        uploadExpiryMs: 3_600_000,
      });
      onTestFinished(() => own.close());
      return own;
    };
    await raw.put("notes.txt", text("somebody else's"));
    const [own] = await Promise.all([claim(first, "one"), claim(again, "one")]);
    await own.put("a/b", text("ours"));
    await own.delete("notes.txt");
    expect(await keysOf(own.list(""))).toEqual(["a/b"]);

    // If the store is slow, the refusal comes with the first write.
    const refused = claim(second, "two").then((store) => store.put("a/b", text("theirs")));
    await expect(refused).rejects.toThrow(
      `${raw.url} belongs to the cluster one, and this is the cluster two`,
    );
    expect(await keysOf(raw.list(""))).toEqual([CLAIM_KEY, "notes.txt", "one/a/b"]);

    const { clusterId, store } = await findOwner(raw);
    expect([clusterId, String((await store.get("a/b"))?.bytes)]).toEqual(["one", "ours"]);
    await expect(store.delete("a/b")).rejects.toThrow("only to be read");
  });
}
