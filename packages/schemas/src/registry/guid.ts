import { createHash } from "node:crypto";
import type { StoredVersion } from "./types.ts";

/** It follows from the content, so every gateway gives the same one and none has to be stored. */
export function guidOf({ storedGuid, schema, references, metadata, ruleSet }: StoredVersion): string {
  if (storedGuid !== undefined) return storedGuid;
  const content = [
    references.map(({ name, subject, version }) => [name, subject, version]),
    metadata,
    ruleSet,
  ];
  const hex = createHash("sha256").update(JSON.stringify(content)).update(schema).digest("hex");
  return hex.slice(0, 32).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
