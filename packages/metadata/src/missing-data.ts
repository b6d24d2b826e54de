import { type MissingCause, NOBODY, type PartitionState } from "./types.ts";

const CAUSES: Readonly<Record<string, string>> = {
  absent: "has no folder for it, or one with no readable partition.metadata",
  "old-copy": "runs on an older copy of its log folder",
  truncated: "has a log that is cut short or damaged, or lacks its oldest segments",
} satisfies Record<MissingCause, string>;

/** Whether every replica that held all committed records has lost some. Only an unclean election gives it a leader. */
export function isDataMissing({ leader, isr, eligible, lastKnown, missing }: PartitionState): boolean {
  if (leader !== NOBODY || isr.length + eligible.length > 0 || lastKnown.length === 0) return false;
  return lastKnown.every((id) => missing.some(({ brokerId }) => brokerId === id));
}

/** For example "broker 1 runs on an older copy of its log folder". */
export function describeMissingData({ missing, offline }: PartitionState): string {
  return missing
    .map(({ brokerId, cause }) => {
      const what = offline.includes(brokerId) ? "cannot read its log folder" : CAUSES[cause];
      return `broker ${brokerId} ${what ?? "has lost data"}`;
    })
    .join(", and ");
}
