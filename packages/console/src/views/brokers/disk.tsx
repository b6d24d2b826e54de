import type { VNode } from "preact";
import { Badge, Meter } from "../../components/labels.tsx";
import type { LogDir } from "../../generated/api.ts";
import { bytes, UNKNOWN } from "../../text/format.ts";

const WARN_SHARE = 0.85;
const BAD_SHARE = 0.95;

/** A failed folder counts as more than full. */
export const usedShare = ({ failure, totalBytes, usableBytes }: LogDir): number =>
  failure ? 2 : totalBytes > 0 ? 1 - usableBytes / totalBytes : 0;

export function Disk({ dir }: { dir: LogDir | undefined }): VNode {
  if (dir?.failure)
    return (
      <span title={dir.failure.message}>
        <Badge tone="bad">Folder failed</Badge>
      </span>
    );
  if (!dir || dir.totalBytes <= 0) return <span>{UNKNOWN}</span>;
  const share = usedShare(dir);
  return (
    <Meter
      label="Disk in use"
      value={share}
      max={1}
      tone={share >= BAD_SHARE ? "bad" : share >= WARN_SHARE ? "warn" : "info"}
    >
      {bytes(dir.usableBytes)} free of {bytes(dir.totalBytes)}
    </Meter>
  );
}
