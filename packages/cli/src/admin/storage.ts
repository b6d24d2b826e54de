import type { Api } from "@millrace/client";
import { hasCode, type Session } from "./connect/session.ts";
import { CommandError, exactlyOne } from "./input/usage.ts";
import { bytesText, partitionName, pluralize, table, timeText } from "./output/format.ts";
import { reportFailure } from "./output/reporting.ts";

interface ListFlags {
  readonly broker?: number[];
}

interface RemoveFlags extends ListFlags {
  readonly path?: string[];
  readonly topic?: string;
  readonly all?: true;
  readonly execute?: true;
}

interface RepairFlags {
  readonly topic: string;
  readonly partition: number;
  readonly execute?: true;
  readonly force?: true;
}

type Item = Api.SetAside & { readonly brokerId: number };

const REPAIR_TIMEOUT_MS = 3_600_000;

async function describe(session: Session, { broker }: ListFlags): Promise<readonly Api.BrokerStorage[]> {
  const { brokers } = await (await session.admin()).describeStorage({ brokerIds: broker });
  for (const { failure } of brokers) if (failure) reportFailure(failure.message);
  return brokers;
}

function itemsOf(brokers: readonly Api.BrokerStorage[]): Item[] {
  return brokers.flatMap(({ brokerId, setAside }) => setAside.map((item) => ({ brokerId, ...item })));
}

function itemTable(items: readonly Item[]): string[] {
  return table(
    ["BROKER", "PARTITION", "KIND", "SIZE", "MODIFIED", "PATH"],
    items.map((item) => [
      item.brokerId,
      partitionName(item),
      item.kind,
      bytesText(item.sizeBytes),
      timeText(item.modifiedMs),
      item.path,
    ]),
  );
}

function unlistedLines(brokers: readonly Api.BrokerStorage[]): string[] {
  return brokers
    .filter(({ setAside, setAsideCount }) => setAsideCount > setAside.length)
    .map(
      ({ brokerId, setAside, setAsideCount }) =>
        `Broker ${brokerId} has ${setAsideCount - setAside.length} smaller ones, which show once these are gone.`,
    );
}

export async function list(session: Session, flags: ListFlags): Promise<void> {
  const brokers = await describe(session, flags);
  const items = itemsOf(brokers);
  const damaged = brokers.flatMap(({ brokerId, damaged }) =>
    damaged.map((each) => [
      brokerId,
      partitionName(each),
      each.needsRepair ? "repair" : "nothing",
      each.reason,
    ]),
  );
  await session.show(brokers, [
    ...(damaged.length > 0
      ? [...table(["BROKER", "DAMAGED", "NEEDS", "REASON"], damaged), ""]
      : ["No replica is known to be damaged."]),
    ...(items.length > 0 ? itemTable(items) : ["Nothing is set aside."]),
    ...unlistedLines(brokers),
  ]);
}

export async function remove(session: Session, flags: RemoveFlags): Promise<void> {
  exactlyOne(flags, ["path", "topic", "all"]);
  const brokers = await describe(session, flags);
  const items = itemsOf(brokers).filter(
    ({ path, topic }) => flags.all || topic === flags.topic || flags.path?.includes(path),
  );
  for (const path of flags.path ?? []) {
    const holders = items.filter((item) => item.path === path).map(({ brokerId }) => brokerId);
    if (holders.length === 0)
      throw new CommandError(`Nothing is set aside at ${path}. "millrace storage list" shows what is.`);
    if (holders.length > 1 && flags.broker === undefined)
      throw new CommandError(`${path} is on brokers ${holders.join(" and ")}. Say which with --broker.`);
  }
  const removed = flags.execute ? await removeEach(session, items) : items;
  const total = `${pluralize(removed.length, "item")} of ${bytesText(removed.reduce((sum, item) => sum + item.sizeBytes, 0))}`;
  await session.show({ executed: flags.execute === true, items: removed }, [
    ...(removed.length > 0 ? itemTable(removed) : []),
    flags.execute ? `Removed ${total}.` : `This would remove ${total}. Add --execute to do it.`,
    ...unlistedLines(brokers),
  ]);
}

/** One call for each partition of each broker, so that one that is refused does not keep the rest. */
async function removeEach(session: Session, items: readonly Item[]): Promise<Item[]> {
  const admin = await session.admin();
  const groups = new Map<string, { readonly brokerId: number; readonly items: Item[] }>();
  for (const item of items) {
    const key = `${item.brokerId} ${partitionName(item)}`;
    const group = groups.get(key) ?? { brokerId: item.brokerId, items: [] };
    groups.set(key, group);
    group.items.push(item);
  }
  const removed: Item[] = [];
  for (const { brokerId, items } of groups.values()) {
    try {
      await admin.deleteSetAside({ brokerId, paths: items.map(({ path }) => path) });
      removed.push(...items);
    } catch (error) {
      if (!hasCode(error, "FAILED_PRECONDITION", "NOT_FOUND")) throw error;
      reportFailure(error.message);
    }
  }
  return removed;
}

function rangeText({ firstOffset, lastOffset }: Api.LostRange): string {
  if (lastOffset < 0) return `${firstOffset} onwards`;
  return firstOffset === lastOffset ? `${firstOffset}` : `${firstOffset} to ${lastOffset}`;
}

function repairLines(name: string, replica: Api.ReplicaRepair): string[] {
  const { brokerId, state, lost, setAsideBytes, restoredBatches, unsureTransactions } = replica;
  const subject = `${name} on broker ${brokerId}`;
  if (state === "sound") return [`${subject} has no damage.`];
  if (state === "refetching")
    return [`${subject} is being fetched again from a sound copy, and needs no repair.`];
  return [
    state === "repaired" ? `Repaired ${subject}.` : `${subject} is damaged. A repair would give:`,
    `  Lost offsets  ${lost.map(rangeText).join(", ") || "none"}`,
    `  Restored      ${pluralize(restoredBatches, "batch", "batches")}`,
    `  Set aside     ${bytesText(setAsideBytes)}`,
    ...unsureTransactions.map(
      ({ producerId, firstOffset }) =>
        `  The transaction of producer ${producerId} from offset ${firstOffset} may have lost its marker.`,
    ),
  ];
}

export async function repair(session: Session, flags: RepairFlags): Promise<void> {
  const { topic, partition, execute, force } = flags;
  const admin = await session.admin();
  const result = await admin.repairPartition(
    { topic, partition, execute, force },
    { timeoutMs: REPAIR_TIMEOUT_MS },
  );
  const { replicas, downBrokerIds } = result;
  const advice =
    downBrokerIds.length === 0
      ? "Add --execute to do it."
      : `Broker ${downBrokerIds.join(" and ")} may hold a sound copy. Bring it back, or add --execute --force.`;
  await session.show(result, [
    ...replicas.flatMap((replica) => repairLines(partitionName(flags), replica)),
    ...(replicas.some(({ state }) => state === "damaged") ? [advice] : []),
  ]);
}
