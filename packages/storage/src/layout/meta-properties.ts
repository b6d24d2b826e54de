import { join } from "node:path";
import { type LogDirOwner, logDirOwnerOf } from "@millrace/runtime";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole, replaceDurably } from "../disk/whole-files.ts";
import type { Writer } from "../disk/writer.ts";
import { LogDirError } from "../errors.ts";

const FILE = "meta.properties";
/** Kafka's version 0 names a broker.id, and its version 1 a node.id. */
const NEWEST_KAFKA_VERSION = 1;
/** The version of everything in a log folder that Kafka does not define. */
const LAYOUT_VERSION = 1;

/** Whose a log folder is. */
export interface MetaProperties {
  readonly brokerId: number;
  readonly directoryId: string | undefined;
  readonly clusterId: string | undefined;
  /** The latest broker epochs that ran on the folder, the oldest first. An older copy of it lacks the last. */
  readonly brokerEpochs?: readonly number[] | undefined;
}

export function readOwner(files: FileSystem, logDir: string): LogDirOwner | undefined {
  return logDirOwnerOf(readWhole(files, join(logDir, FILE))?.toString() ?? "");
}

export function readIdentity(files: FileSystem, logDir: string): MetaProperties | undefined {
  const path = join(logDir, FILE);
  const text = readWhole(files, path)?.toString();
  if (text === undefined) return undefined;
  const values = new Map(
    [...text.matchAll(/^\s*([\w.]+)\s*=\s*(\S*)/gm)].map(([, key, value]) => [key, value]),
  );
  refuseNewer(path, Number(values.get("version") ?? 0), NEWEST_KAFKA_VERSION);
  refuseNewer(path, Number(values.get("millrace.version") ?? 0), LAYOUT_VERSION);
  const brokerId = values.get("broker.id") ?? values.get("node.id") ?? "";
  if (!/^\d+$/.test(brokerId)) {
    throw new LogDirError(`log.dirs: ${path} names no broker. Restore the file, or use an empty folder.`);
  }
  return {
    brokerId: Number(brokerId),
    directoryId: values.get("directory.id"),
    clusterId: values.get("cluster.id"),
    brokerEpochs: values.get("millrace.broker.epochs")?.split(",").map(Number).filter(Number.isSafeInteger),
  };
}

function refuseNewer(path: string, version: number, known: number): void {
  if (version <= known) return;
  throw new LogDirError(
    `log.dirs: ${path} has format version ${version}, and this Millrace reads up to ${known}. Use a newer release.`,
  );
}

export function writeIdentity(
  writer: Writer,
  logDir: string,
  identity: MetaProperties,
  owner: Exclude<LogDirOwner, "kraft"> = "millrace",
): Promise<void> {
  const { brokerId, directoryId, clusterId, brokerEpochs } = identity;
  const values = {
    version: 0,
    "millrace.version": owner === "millrace" ? LAYOUT_VERSION : undefined,
    "broker.id": brokerId,
    "directory.id": directoryId,
    "cluster.id": clusterId,
    "millrace.broker.epochs":
      owner === "millrace" && brokerEpochs?.length ? brokerEpochs.join(",") : undefined,
  };
  const lines = Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}=${value}\n`,
  );
  return replaceDurably(writer, join(logDir, FILE), Buffer.from(lines.join("")));
}
