import { hasReached, type MemberKey, type Position } from "@millrace/metadata";
import {
  CLUSTER_ID_PATH,
  CONTROLLER_EPOCH_PATH,
  decodeClusterId,
  decodeControllerEpoch,
} from "../layout/controller.ts";
import {
  decodeEpochEntry,
  decodeFinishedRecovery,
  decodeOpenRecovery,
  decodeStaleReport,
  EPOCH_HISTORY_PATH,
  epochEntryName,
  epochEntryPath,
  epochNonceOf,
  epochOfEntry,
  type FinishedRecovery,
  LAST_RECOVERY_PATH,
  MAX_EPOCH_HISTORY,
  OPEN_RECOVERY_PATH,
  type OpenRecovery,
  STALE_REPORTS_PATH,
  type StaleStoreReport,
} from "../layout/history.ts";
import { readWatching } from "../recipes.ts";
import type { StoreReader, Watcher } from "../store.ts";

/** Which cluster a store holds, and how it came to its present state. */
export interface History {
  readonly clusterId: string | undefined;
  /** -1 before the first election. */
  readonly controllerEpoch: number;
  readonly epochHistory: readonly string[];
  readonly openRecovery: OpenRecovery | undefined;
  readonly lastRecovery: FinishedRecovery | undefined;
}

/** The watcher hears of a new cluster id, and of each step of a recovery. */
export async function readHistory(session: StoreReader, watcher?: Watcher): Promise<History> {
  // A recovery ends in one multi. If it is not open in the first reading, the later ones show its outcome.
  const [open, cluster, last, epoch, epochHistory = []] = await Promise.all([
    readWatching(session, OPEN_RECOVERY_PATH, watcher),
    readWatching(session, CLUSTER_ID_PATH, watcher),
    session.get(LAST_RECOVERY_PATH),
    session.get(CONTROLLER_EPOCH_PATH),
    session.children(EPOCH_HISTORY_PATH),
  ]);
  return {
    clusterId: cluster && decodeClusterId(cluster.data),
    controllerEpoch: epoch ? decodeControllerEpoch(epoch.data) : -1,
    epochHistory,
    openRecovery: open && decodeOpenRecovery(open.data),
    lastRecovery: last && decodeFinishedRecovery(last.data),
  };
}

/** Whether the store has every change of its cluster up to the position that this member reached. */
export async function holdsPosition(
  session: StoreReader,
  { controllerEpoch, epochHistory, lastRecovery }: History,
  { role, id }: MemberKey,
  position: Position,
): Promise<boolean> {
  const name = epochEntryName(position);
  const entry = epochHistory.includes(name) ? await session.get(epochEntryPath(name)) : undefined;
  if (entry !== undefined && decodeEpochEntry(name, entry.data) >= position.sequence) return true;
  if (lastRecovery !== undefined && position.controllerEpoch < lastRecovery.controllerEpoch) {
    // Only a broker has data that the recovery may have missed.
    const counted = [lastRecovery.basePosition, lastRecovery.positions.get(id) ?? []].flat();
    return role !== "broker" || counted.some((each) => hasReached(each, position));
  }
  if (epochNonceOf(position) <= 0) return position.controllerEpoch <= controllerEpoch;
  return (
    epochHistory.length >= MAX_EPOCH_HISTORY &&
    epochHistory.every((each) => epochOfEntry(each) > position.controllerEpoch)
  );
}

/** What a service saw of another cluster than the store's says nothing about this one. */
export async function isAhead(
  session: StoreReader,
  history: History,
  report: StaleStoreReport,
): Promise<boolean> {
  if (history.clusterId !== report.clusterId) return history.clusterId === undefined;
  return !(await holdsPosition(session, history, report, report.position));
}

/** The services that say they have seen more than the store holds, as far as that is still so. */
export async function readStaleReports(
  session: StoreReader,
  history: History,
  watcher?: Watcher,
): Promise<StaleStoreReport[]> {
  const [, names = []] = await Promise.all([
    watcher && session.exists(STALE_REPORTS_PATH, watcher),
    session.children(STALE_REPORTS_PATH, watcher),
  ]);
  const found = await Promise.all(
    names.map(async (name) => {
      const path = `${STALE_REPORTS_PATH}/${name}`;
      const node = await session.get(path);
      if (node === undefined) return [];
      const report = decodeStaleReport(path, node.data);
      return (await isAhead(session, history, report)) ? report : [];
    }),
  );
  return found.flat();
}
