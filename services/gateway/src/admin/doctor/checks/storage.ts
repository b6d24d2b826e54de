import type { Problem } from "../../../messages/types.ts";
import { storageOf } from "../../storage.ts";
import { type CheckInput, CRITICAL, NOTICE, problemWith, WARNING } from "./check.ts";

const UNITS = ["bytes", "KiB", "MiB", "GiB", "TiB"];

function sizeText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

export async function checkStorage({ client }: CheckInput): Promise<Problem[]> {
  const brokers = await Promise.all(client.brokers.liveIds.map((id) => storageOf(client, id)));
  const damagedWhere = (needsRepair: boolean): string[] =>
    brokers.flatMap(({ brokerId, damaged }) =>
      damaged
        .filter((each) => each.needsRepair === needsRepair)
        .map(({ topic, partition, reason }) => `${topic}-${partition} on broker ${brokerId}: ${reason}`),
    );
  const setAside = brokers
    .flatMap(({ brokerId, setAside }) => setAside.map((item) => ({ brokerId, ...item })))
    .sort((a, b) => b.sizeBytes - a.sizeBytes);
  const setAsideBytes = brokers.reduce((sum, broker) => sum + broker.setAsideBytes, 0);
  const isPartial = brokers.some((broker) => broker.setAsideCount > broker.setAside.length);
  return [
    ...problemWith(
      CRITICAL,
      brokers.flatMap(({ brokerId, stalledFolders }) =>
        stalledFolders.map((path) => `broker ${brokerId}: ${path}`),
      ),
      "log folder",
      "stopped finishing writes. Partitions there that have too few other replicas in sync take none.",
      "Look at the disk, or at whatever has frozen its file system. The replicas return by themselves when it answers.",
    ),
    ...problemWith(
      CRITICAL,
      damagedWhere(true),
      "damaged replica",
      "cannot be fetched again, as no other is in sync. Damage stops readers, followers and compaction.",
      "Start any broker that holds another copy. If there is none, see what a repair would keep with " +
        '"millrace storage repair --topic TOPIC --partition N".',
    ),
    ...problemWith(
      WARNING,
      damagedWhere(false),
      "damaged replica",
      "will be fetched again from the leader.",
      "Nothing is lost. Look at the health of the disk.",
    ),
    ...problemWith(
      WARNING,
      brokers.flatMap(({ brokerId, staleCopies }) =>
        staleCopies.map(
          ({ folder, lagMs, reason }) =>
            `broker ${brokerId}: ${folder} is ${Math.ceil(lagMs / 1000)} s behind: ${reason}`,
        ),
      ),
      "log folder",
      "cannot keep the copy of the metadata up to date, which a recovery of ZooKeeper needs.",
      "Make room there, or mend the folder's permissions. The broker tries again by itself.",
    ),
    ...problemWith(
      NOTICE,
      setAside.map(({ brokerId, path, sizeBytes }) => `broker ${brokerId}: ${path} (${sizeText(sizeBytes)})`),
      "item",
      `${isPartial ? "and more " : ""}set aside, with ${sizeText(setAsideBytes)} in all.`,
      'They may hold records that exist nowhere else. See them with "millrace storage list", ' +
        'and free the room with "millrace storage remove".',
    ),
    ...problemWith(
      NOTICE,
      brokers.flatMap(({ brokerId, failure }) => (failure ? `broker ${brokerId}: ${failure.message}` : [])),
      "broker",
      "did not say what is damaged or set aside there.",
      'Try "millrace storage list", which waits longer. Release 0.1.0 cannot say.',
    ),
  ];
}
