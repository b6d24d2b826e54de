import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { afterEach, beforeEach, expect, test } from "vitest";
import { createSystemDisk, openLogStore } from "../index.ts";
import { ORDERS } from "../testing/log-fixture.ts";

let root: string;
let warnings: string;
beforeEach(() => {
  root = fs.mkdtempSync(join(tmpdir(), "millrace-foreign-"));
  fs.mkdirSync(join(root, "a"));
});
afterEach(() => fs.rmSync(root, { recursive: true }));

async function withStore(use = (_store) => {}, dirs = ["a"]) {
  const host = testHost({ clock: systemClock });
  const settings = parseSettings({ "log.dirs": dirs.map((dir) => join(root, dir)).join(",") });
  const files = createSystemDisk();
  // Jobs run here, since a thread that loads TypeScript takes seconds to start.
  const disk = { ...files, run: (job, input) => job.run({ files }, input) };
  const store = await openLogStore({ host, disk, settings: () => settings });
  try {
    await use(store);
  } finally {
    await store.close({ markClean: true });
    warnings = JSON.stringify(host.logs.filter((line) => line.level === "warn"));
  }
}

function write(path, text = "mine") {
  fs.mkdirSync(dirname(join(root, path)), { recursive: true });
  fs.writeFileSync(join(root, path), text);
}
const read = (path) => fs.readFileSync(join(root, path), "utf8");
const exists = (path) => fs.existsSync(join(root, path));
const openOrders = (store) => store.open(ORDERS, DEFAULT_TOPIC_CONFIG);

test("folders that are not replicas outlast every start, with or without meta.properties, and are warned of", async () => {
  const paths = [
    "a/version-2/snapshot.0",
    "a/backup-20240131/dump.sql",
    "a/app-1/server.log",
    "a/milk-1/fresh",
    "a/mixed-1/notes",
    "a/tools/run.sh",
    `a/old-1.${"0".repeat(32)}-delete/notes`,
  ];
  for (const path of paths) write(path);
  write("a/mixed-1/partition.metadata", "");
  fs.mkdirSync(join(root, "a/empty-7"));
  for (let start = 0; start < 2; start++) {
    await withStore((store) => expect(store.list()).toEqual([]));
    expect([paths.map(read), exists("a/empty-7")]).toEqual([paths.map(() => "mine"), true]);
    expect(warnings).toContain(
      "left alone: app-1, backup-20240131, empty-7, milk-1, mixed-1, tools, version-2.",
    );
  }
});

test("symbolic links stay, whether they lead to a folder, to nothing or to themselves", async () => {
  write("elsewhere/partition.metadata", "");
  const links = { "link-1": "../elsewhere", "orders-0": "../unmounted", "loop-1": "loop-1" };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, join(root, "a", name));
  await withStore((store) => {
    expect(() => openOrders(store)).toThrow("is not a replica");
    expect(store.hasOfflineFolder).toBe(false);
  });
  expect(Object.keys(links).map((name) => fs.readlinkSync(join(root, "a", name)))).toEqual(
    Object.values(links),
  );
});

test("cleaning up a partition's folder removes our leftovers, and nobody else's files", async () => {
  await withStore(openOrders);
  const theirs = ["notes.tmp", "old.deleted", "vim.swap", "db.index", "x.cleaned"].map(
    (name) => `a/orders-0/${name}`,
  );
  const ours = [".log.deleted", ".index"].map((suffix) => `a/orders-0/${"0".repeat(19)}7${suffix}`);
  for (const path of [...theirs, ...ours]) write(path);
  await withStore();
  expect([theirs.filter(exists), ours.filter(exists)]).toEqual([theirs, []]);
});

test.each(["a/orders-0/notes", "a/orders-0"])(
  "a new topic does not take its folder's name from %s, and uses another log folder if there is one",
  async (path) => {
    write(path);
    await withStore((store) => expect(() => openOrders(store)).toThrow("Move that away"));
    await withStore((store) => expect(openOrders(store).logDir).toBe(join(root, "b")), ["a", "b"]);
    expect(read(path)).toBe("mine");
  },
);

test("what a crash left of a new replica does not stand in its way", async () => {
  fs.mkdirSync(join(root, "a/orders-0"));
  write("a/orders-1/partition.metadata", "");
  await withStore((store) => {
    for (const partition of [0, 1]) store.open({ ...ORDERS, partition }, DEFAULT_TOPIC_CONFIG);
  });
  expect(fs.readdirSync(join(root, "a")).filter((name) => name.startsWith("orders"))).toEqual([
    "orders-0",
    "orders-1",
  ]);
});
