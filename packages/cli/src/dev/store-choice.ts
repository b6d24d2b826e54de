import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { OperatingFault } from "@millrace/runtime";
import { writeJsonAtomically } from "./json-file.ts";

/** Where a folder's cluster keeps its metadata. Its brokers' data means nothing without it. */
export type StoreChoice =
  { readonly store: "zookeeper" | "embedded" } | { readonly store: "external"; readonly connect: string };

const VERSION = 1;
const FILE = "store.json";
const DESCRIPTIONS = {
  zookeeper: "a ZooKeeper of its own",
  embedded: "the embedded store",
  external: "the ZooKeeper named by --zookeeper",
};

/** What the folder was made with, else what was asked for. Undefined leaves the choice open. */
export function chooseStore(
  dataDir: string,
  connect: string | undefined,
  embedded: boolean,
): StoreChoice | undefined {
  if (embedded && connect !== undefined)
    throw new OperatingFault("Give either --embedded or --zookeeper, not both.");
  const ownStore: StoreChoice | undefined = embedded ? { store: "embedded" } : undefined;
  const asked: StoreChoice | undefined = connect === undefined ? ownStore : { store: "external", connect };
  const recorded = readChoice(join(dataDir, FILE));
  if (recorded === undefined || asked === undefined || asked.store === recorded.store)
    return asked ?? recorded;
  throw new OperatingFault(
    `${dataDir} was made with ${DESCRIPTIONS[recorded.store]}, and keeps it. ` +
      `Leave out ${embedded ? "--embedded" : "--zookeeper"}, or give another --data-dir.`,
  );
}

export function recordChoice(dataDir: string, choice: StoreChoice): void {
  writeJsonAtomically(join(dataDir, FILE), { version: VERSION, ...choice }, { flush: true });
}

function readChoice(path: string): StoreChoice | undefined {
  if (!existsSync(path)) return undefined;
  const { version, store, connect } = parseObject(readFileSync(path, "utf8"));
  if (typeof version === "number" && version > VERSION) {
    throw new OperatingFault(`${path} was written by a newer Millrace. Upgrade, or give another --data-dir.`);
  }
  if (store === "zookeeper" || store === "embedded") return { store };
  if (store === "external" && typeof connect === "string") return { store, connect };
  throw new OperatingFault(
    `${path} is damaged or is not Millrace's. Restore it, or give another --data-dir.`,
  );
}

function parseObject(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}
