/** Keeps the services away from log folders that are still Kafka's. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { OperatingFault, systemErrorCode } from "../fault.ts";
import type { Settings } from "./settings.ts";

/** Who last took a log folder into use. `kafka` is one that runs on ZooKeeper. */
export type LogDirOwner = "millrace" | "kafka" | "kraft";

const REFUSALS: Partial<Record<LogDirOwner, string>> = {
  kafka:
    'is a folder of Kafka\'s that has not been adopted, or only half. Stop Kafka and run "millrace adopt server.properties" to its end, or use an empty folder.',
  kraft:
    "belongs to a Kafka that runs on KRaft, which cannot be adopted. Use an empty folder, and copy the data with MirrorMaker.",
};

/** By the text of its meta.properties. Undefined if that is too damaged to tell. */
export function logDirOwnerOf(text: string): LogDirOwner | undefined {
  if (/^\s*millrace\.version\s*=/m.test(text)) return "millrace";
  if (/^\s*node\.id\s*=/m.test(text)) return "kraft";
  return /^\s*broker\.id\s*=/m.test(text) ? "kafka" : undefined;
}

function ownerOf(folder: string): LogDirOwner | undefined {
  try {
    return logDirOwnerOf(readFileSync(join(folder, "meta.properties"), "utf8"));
  } catch (error) {
    // A broker takes a folder that it cannot read offline, and the other services do not need it.
    if (systemErrorCode(error) === undefined) throw error;
    return undefined;
  }
}

/** A broker's recovery would change their files, and the other services would lack what the adoption leaves there. */
export function refuseKafkaFolders(settings: Settings): void {
  for (const folder of settings["log.dirs"]) {
    const refusal = REFUSALS[ownerOf(folder) ?? "millrace"];
    if (refusal !== undefined) throw new OperatingFault(`log.dirs: ${folder} ${refusal}`);
  }
}
