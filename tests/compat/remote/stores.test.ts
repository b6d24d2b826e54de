import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { claimStore, PART_BYTES } from "@millrace/remote";
import { MemoryBucket } from "@millrace/remote/testing";
import { systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import {
  newFolderStore,
  openTestStore,
  S3_KMS_KEY,
  startRoleService,
  startS3Server,
} from "../../harness/s3/index.ts";
import { all, storeSuite } from "./store.suite.ts";

const host = () => testHost({ clock: systemClock });

describe("a store in memory", () => {
  storeSuite(() => {
    const bucket = new MemoryBucket(host());
    return () => bucket.open(host());
  });
});

describe("a folder", () => {
  async function newFolder() {
    const created = await newFolderStore();
    onTestFinished(created.remove);
    return created;
  }
  storeSuite(async () => (await newFolder()).open);

  test("a listing goes on past its first page", async () => {
    const { folder, open } = await newFolder();
    const keys = ["a", "b", "c"].flatMap((name) =>
      Array.from({ length: 700 }, (_, index) => `${name}/${1000 + index}`),
    );
    for (const name of ["a", "b", "c"]) mkdirSync(join(folder, name));
    for (const key of keys) writeFileSync(join(folder, key), "");
    expect((await all((await open()).list(""))).map(({ key }) => key)).toEqual(keys);
  });

  test("one that has gone is a fault, and not an empty store", async () => {
    const { folder, open, remove } = await newFolder();
    const store = await open();
    await store.put("key", Buffer.from("value"));
    await remove();
    const calls = [
      () => store.get("key"),
      () => all(store.list("")),
      () => store.put("key", Buffer.alloc(1)),
      () => store.delete("key"),
    ];
    for (const call of calls) await expect(call()).rejects.toThrow(`there is no folder ${folder}`);
  });

  test("a file in its place is refused by name", async () => {
    const { folder, url } = await newFolder();
    writeFileSync(join(folder, "file"), "");
    const store = await openTestStore({ "remote.storage.url": `${url}/file` });
    await expect(store.prepare()).rejects.toThrow(`${url}/file: cannot use the folder`);
  });
});

describe("S3", () => {
  let s3;
  beforeAll(async () => {
    s3 = await startS3Server();
  });
  afterAll(() => s3?.stop());
  afterEach(() => {
    s3.proxy.faults = {};
    vi.unstubAllEnvs();
  });

  async function open(changes = {}) {
    const store = await openTestStore({ ...(await s3.newStore()).settings, ...changes });
    onTestFinished(() => store.close());
    return store;
  }

  /** Each fault meets the next request that matches. */
  function inject(pattern, ...faults) {
    s3.proxy.faults = {
      choose: ({ method, url }) => (pattern.test(`${method} ${url}`) ? faults.shift() : undefined),
    };
    onTestFinished(() => expect(faults).toEqual([]));
  }

  describe("through 503s, delays and cut connections", () => {
    storeSuite(async () => {
      const { settings } = await s3.newStore();
      // No request fails so often in a row that its tries run out.
      const failed = new Set();
      const kinds = [
        "error",
        undefined,
        "cut-request",
        undefined,
        undefined,
        "cut-reply",
        undefined,
        "cut-body",
        undefined,
        undefined,
        undefined,
      ];
      const choose = ({ method, url }) => {
        const fault = failed.delete(method + url) ? undefined : kinds[s3.proxy.requestCount % kinds.length];
        if (fault !== undefined) failed.add(method + url);
        return fault;
      };
      s3.proxy.faults = { delayMs: 2, choose };
      return () => openTestStore(settings);
    });
  });

  test("a listing goes on past its first page", async () => {
    const store = await (await s3.newStore()).open();
    onTestFinished(() => store.close());
    const keys = Array.from({ length: 1010 }, (_, index) => `many/${1000 + index}`);
    await Promise.all(keys.map((key) => store.put(key, Buffer.alloc(1))));
    expect((await all(store.list("many/", { startAfter: keys[1] }))).map(({ key }) => key)).toEqual(
      keys.slice(2),
    );
  });

  test("a conditional write whose reply is lost succeeds", async () => {
    const store = await open();
    inject(/^PUT/, "cut-reply", undefined, "cut-reply");
    const version = await store.put("key", Buffer.from("first"), { ifAbsent: true });
    expect(await store.put("key", Buffer.from("second"), { ifVersion: version })).toBe(
      (await store.get("key")).version,
    );
  });

  test("an upload survives an error inside a 200 and then a lost reply", async () => {
    const store = await open();
    const bytes = randomBytes(PART_BYTES + 1);
    inject(/^POST.*uploadId/, "error-in-success", "cut-reply");
    await store.put("large", bytes, { ifAbsent: true });
    expect((await store.get("large")).bytes.equals(bytes)).toBe(true);
  });

  test("bytes that change on the way are refused, and sent again", async () => {
    const store = await open();
    for (const bytes of [randomBytes(1000), randomBytes(PART_BYTES + 1)]) {
      inject(/^PUT/, "corrupt-request");
      await store.put("key", bytes);
      expect((await store.get("key")).bytes.equals(bytes)).toBe(true);
    }
  });

  test("a request that hangs is tried again, and a store that stays down is named", async () => {
    const store = await open({ "remote.storage.request.timeout.ms": 500 });
    inject(/^GET/, "hang");
    expect(await store.get("key")).toBeUndefined();
    s3.proxy.faults = { isDown: true };
    await expect(store.put("key", Buffer.alloc(1))).rejects.toMatchObject({
      kind: "unavailable",
      mayHaveWritten: true,
      message: expect.stringContaining(`${store.url}/key: no answer from ${s3.proxy.endpoint}`),
    });
  });

  test("another prefix's abandoned upload is left alone", async () => {
    const { open: openClient } = await s3.newStore();
    const [dying, store, other] = [await openClient(), await openClient(), await open()];
    onTestFinished(() => store.close());
    await expect(
      dying.put("theirs/key", { size: PART_BYTES + 1, read: async () => dying.close() }),
    ).rejects.toThrow();
    const later = Date.now() + 600_000;
    expect([await other.abortUploads("", later), await store.abortUploads("ours/", later)]).toEqual([0, 0]);
    expect(await store.abortUploads("theirs/", later)).toBe(1);
  });

  test.each([
    [{ "remote.storage.s3.sse": "AES256" }, "AES256"],
    [{ "remote.storage.s3.sse.kms.key.id": S3_KMS_KEY }, "aws:kms"],
  ])("with %o, every object is encrypted by the server", async (settings, header) => {
    const store = await open(settings);
    const asked = [];
    s3.proxy.faults = { choose: ({ headers }) => void asked.push(headers["x-amz-server-side-encryption"]) };
    const bytes = randomBytes(PART_BYTES + 1);
    await store.put("large", bytes);
    expect(asked[0]).toBe(header);
    expect((await store.get("large")).bytes.equals(bytes)).toBe(true);
    const own = await claimStore(store, { host: host(), clusterId: "one", uploadExpiryMs: 3_600_000 });
    onTestFinished(() => own.close());
    await own.put("small", Buffer.alloc(1));
    expect(asked.at(-1)).toBe(header);
  });

  test.each(["webIdentity", "podIdentity"])("a role gives the credentials by %s", async (kind) => {
    const roles = await startRoleService();
    onTestFinished(roles.stop);
    for (const [name, value] of Object.entries(roles.environments[kind])) vi.stubEnv(name, value);
    const store = await open();
    await store.put("key", Buffer.from("value"));
    expect(String((await store.get("key")).bytes)).toBe("value");
  });

  test("with no credentials at all, the error says how to give some", async () => {
    vi.stubEnv("AWS_ACCESS_KEY_ID", "");
    await expect((await open()).get("key")).rejects.toThrow(
      /no AWS credentials were found .* Set AWS_ACCESS_KEY_ID/,
    );
  });

  test.each([
    ["bucket", { "remote.storage.url": "s3://mistyped/prefix" }, {}, "has no bucket mistyped"],
    [
      "region",
      { "remote.storage.s3.region": "us-west-2" },
      {},
      "not in the region us-west-2. Set remote.storage.s3.region=eu-west-1",
    ],
    ["access key", {}, { AWS_ACCESS_KEY_ID: "mistyped" }, "does not know the access key mistyped"],
    [
      "secret",
      {},
      { AWS_SECRET_ACCESS_KEY: "mistyped" },
      "the secret of the access key millrace-test is wrong",
    ],
  ])("a wrong %s is named at the first try", async (_, settings, variables, message) => {
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
    const store = await open(settings);
    const before = s3.proxy.requestCount;
    await expect(store.get("key")).rejects.toMatchObject({
      kind: "misconfigured",
      message: expect.stringContaining(message),
    });
    expect(s3.proxy.requestCount).toBe(before + 1);
  });
});
