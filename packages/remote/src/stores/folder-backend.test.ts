import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, onTestFinished, test } from "vitest";
import { CLAIM_KEY } from "./claim.ts";
import { openClusterStore, openOwnedStore } from "./open-store.ts";

const BYTES = Buffer.from("value");

/** A store that holds one object, on a mount point. */
async function setUp() {
  const parent = mkdtempSync(join(tmpdir(), "millrace-mount-"));
  onTestFinished(() => rmSync(parent, { recursive: true }));
  const [folder, volume] = [join(parent, "store"), join(parent, "volume")];
  const url = pathToFileURL(folder).href;
  const host = testHost({ clock: systemClock });
  const settings = parseSettings({ "remote.storage.url": url });
  const open = async (mustBeClaimed) => {
    const opened = await openClusterStore({ settings, host, clusterId: "one", mustBeClaimed });
    onTestFinished(() => opened.close());
    return opened;
  };
  const store = await open(false);
  await store.put("key", BYTES);
  const unmount = () => {
    renameSync(folder, volume);
    mkdirSync(folder);
  };
  const mount = () => {
    rmSync(folder, { recursive: true, force: true });
    renameSync(volume, folder);
  };
  return { folder, url, host, settings, store, open, unmount, mount };
}

async function expectEveryCallToFail(store, message) {
  const calls = [
    () => store.get("key"),
    () => store.getRange("key", 0, 1),
    () => store.head("key"),
    () => store.list("").next(),
    () => store.listFolders("").next(),
    () => store.put("key", BYTES),
    () => store.delete("key"),
  ];
  for (const call of calls) await expect(call()).rejects.toThrow(message);
}

test("a folder that is unmounted is a fault and takes no write, until it is mounted again", async () => {
  const { folder, store, unmount, mount } = await setUp();
  unmount();
  await expectEveryCallToFail(store, "Mount it");
  expect(readdirSync(folder)).toEqual([]);
  mount();
  await store.put("other", BYTES);
  expect((await store.get("key")).bytes).toEqual(BYTES);
});

test("a broker that has uploaded before starts without its store, claims no other, and waits for the mount", async () => {
  const { folder, host, open, unmount, mount } = await setUp();
  unmount();
  const store = await open(true);
  await expectEveryCallToFail(store, `has no ${CLAIM_KEY}`);
  expect(readdirSync(folder)).toEqual([]);
  expect(host.logs).toContainEqual(
    expect.objectContaining({ level: "warn", reason: expect.stringContaining("Mount it") }),
  );
  mount();
  expect((await store.get("key")).bytes).toEqual(BYTES);
  await store.put("other", BYTES);
});

test("an operator who has lost the folder goes on by writing the claim that the error gives", async () => {
  const { folder, open } = await setUp();
  rmSync(folder, { recursive: true });
  const store = await open(true);
  const { message } = await store.put("key", BYTES).catch((error) => error);
  expect(existsSync(folder)).toBe(false);
  mkdirSync(folder);
  writeFileSync(join(folder, CLAIM_KEY), /\{.*\}/.exec(message)[0]);
  expect(await store.get("key")).toBeUndefined();
  await store.put("key", BYTES);
});

test("a copy that lacks the hidden work folder can be restored from", async () => {
  const { folder, url, host, settings } = await setUp();
  rmSync(join(folder, ".millrace work"), { recursive: true });
  const { store } = await openOwnedStore({ url, settings, host });
  onTestFinished(() => store.close());
  expect([(await store.get("key")).bytes, await store.get("other")]).toEqual([BYTES, undefined]);
});
