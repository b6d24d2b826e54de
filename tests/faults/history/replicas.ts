import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PARTITION_FOLDER = /-\d+$/;

/** The partitions whose bytes are not the same in every one of these log folders. */
export function differingPartitions(logDirs: readonly string[]): string[] {
  const digests = logDirs.map(digestsIn);
  const partitions = new Set(digests.flatMap((each) => [...each.keys()]));
  return [...partitions].filter((name) => new Set(digests.map((each) => each.get(name))).size > 1);
}

function digestsIn(logDir: string): Map<string, string> {
  const partitions = readdirSync(logDir).filter((name) => PARTITION_FOLDER.test(name));
  return new Map(partitions.map((name) => [name, digestOf(join(logDir, name))]));
}

/** Where segments end is left out: a replica that was truncated may have rolled elsewhere. */
function digestOf(folder: string): string {
  const hash = createHash("sha256");
  for (const name of readdirSync(folder).sort())
    if (name.endsWith(".log")) hash.update(readFileSync(join(folder, name)));
  return hash.digest("hex");
}
