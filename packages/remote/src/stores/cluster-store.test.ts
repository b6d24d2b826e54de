import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { MemoryBucket } from "../testing/index.ts";
import { CLAIM_KEY } from "./claim.ts";
import { claimStore, findOwner } from "./cluster-store.ts";
import { openClusterStore, openStore } from "./open-store.ts";
import { RetryingStore } from "./retrying-store.ts";
import { conflictError } from "./store-error.ts";

const EXPIRY_MS = 3_600_000;
const BYTES = Buffer.from("value");

function setUp() {
  const host = testHost();
  const bucket = new MemoryBucket(host);
  const claim = (clusterId, changes = {}) => {
    const store = new RetryingStore({ ...bucket.backend(), ...changes }, host, 30_000);
    return host.clock.run(claimStore(store, { host, clusterId, uploadExpiryMs: EXPIRY_MS }));
  };
  return { host, clock: host.clock, bucket, claim };
}

test("a store that is down holds up no start, and is claimed by the first write that reaches it", async () => {
  const { host, clock, bucket, claim } = setUp();
  bucket.faults = { isDown: true };
  const [first, second] = [await claim("one"), await claim("two")];
  await expect(clock.run(first.put("key", BYTES))).rejects.toMatchObject({ kind: "unavailable" });
  expect(host.logs).toContainEqual(
    expect.objectContaining({ level: "warn", reason: expect.stringContaining("down") }),
  );

  bucket.faults = {};
  await first.put("key", BYTES);
  await expect(second.put("key", BYTES)).rejects.toMatchObject({ kind: "claimed" });
  await expect(second.delete("key")).rejects.toMatchObject({ kind: "claimed" });
  expect([...bucket.objects.keys()]).toEqual([CLAIM_KEY, "one/key"]);
  first.close();
  second.close();
  expect(clock.pendingTimers).toBe(0);
});

test("a store that hangs holds up a start for three seconds", async () => {
  const { clock, claim } = setUp();
  await claim("one", { get: () => new Promise(() => undefined) });
  expect(clock.monotonicMs()).toBe(3000);
});

test.each([
  ["ignores If-None-Match", ({ ifVersion }) => ({ ifVersion })],
  ["ignores If-Match", ({ ifAbsent }) => ({ ifAbsent })],
  ["refuses an If-Match that holds", (condition) => (condition.ifVersion ? undefined : condition)],
])("a server that %s is refused", async (problem, change) => {
  const { bucket, claim } = setUp();
  const put = async (key, bytes, condition) => {
    if (change(condition) === undefined) throw conflictError("", key);
    return bucket.backend().put(key, bytes, change(condition));
  };
  await expect(claim("one", { needsProbe: true, put })).rejects.toThrow(`the server ${problem}`);
  await claim("one", { needsProbe: true });
});

test.each([
  ["", "does not name a cluster"],
  ["null", "does not name a cluster"],
  ['{"version":1,"clusterId":7}', "does not name a cluster"],
  ['{"version":2,"clusterId":"one"}', "has the format 2"],
])("the claim %j is neither trusted nor replaced", async (text, message) => {
  const { bucket, claim } = setUp();
  bucket.objects.set(CLAIM_KEY, { bytes: Buffer.from(text), modifiedMs: 0 });
  await expect(claim("one")).rejects.toThrow(message);
  expect(String(bucket.objects.get(CLAIM_KEY).bytes)).toBe(text);
});

test("only the cluster's own uploads are aborted, once they have expired", async () => {
  const { clock, bucket, claim } = setUp();
  await claim("one");
  for (const key of ["one/key", "another/key"]) await bucket.backend().startUpload(key);
  await clock.advance(EXPIRY_MS);
  expect(bucket.uploads.size).toBe(2);
  await clock.advance(EXPIRY_MS / 4);
  expect([...bucket.uploads.values()]).toMatchObject([{ key: "another/key" }]);
});

test("a store with no claim is read only through a URL that ends in a cluster's id", async () => {
  const { host, bucket } = setUp();
  const clusterId = "MkU3OEVBNTcwNTJENDM2Qg";
  bucket.objects.set("backup/key", { bytes: BYTES, modifiedMs: 0 });
  await expect(findOwner(bucket.open(host))).rejects.toThrow(`memory://bucket has no ${CLAIM_KEY}`);
  const owned = await findOwner(
    new RetryingStore({ ...bucket.backend(), url: `memory://bucket/${clusterId}` }, host, 1000),
  );
  expect([owned.clusterId, (await owned.store.get("backup/key")).bytes]).toEqual([clusterId, BYTES]);
});

test.each([
  "bucket/prefix",
  "/var/lib/remote",
  "file://relative/folder",
  "file:///bad%zzescape",
  "s3://",
  "s3://Upper/prefix",
  "s3://bucket/../other",
  "s3://bucket//prefix",
  "s3://bucket/prefix?region=eu-west-1",
  "gs://bucket",
])("%s is refused as a store's URL", async (url) => {
  expect(() => parseSettings({ "remote.storage.url": url })).toThrow("It must be s3://bucket");
  await expect(openStore({ url, settings: parseSettings(), host: testHost() })).rejects.toThrow(
    "does not name a store",
  );
});

test("Kafka's switch alone opens no store, and says so", async () => {
  const host = testHost();
  const settings = parseSettings({ "remote.log.storage.system.enable": true });
  expect(await openClusterStore({ settings, host, clusterId: "one" })).toBeUndefined();
  expect(host.logs).toMatchObject([{ level: "warn", msg: expect.stringContaining("remote.storage.url") }]);
});
