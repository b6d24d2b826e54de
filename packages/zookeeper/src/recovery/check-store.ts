/** How a service detects that the store is empty, outdated or being rebuilt. */
import { type ClusterImage, hasReached, INITIAL_POSITION, type MemberKey } from "@millrace/metadata";
import { refuseUnadopted } from "../adoption/status.ts";
import { ignoring } from "../errors.ts";
import {
  encodeStaleReport,
  type OpenRecovery,
  type SeenPosition,
  STALE_REPORTS_PATH,
  type StaleStoreReport,
} from "../layout/history.ts";
import { ensurePath, syncWithLeader } from "../recipes.ts";
import { ANY_VERSION, type Session, type StoreReader, type Watcher } from "../store.ts";
import { type History, isAhead, readHistory, readStaleReports } from "./history.ts";

const RECOVER_HINT = "Nothing is changed until you run millrace recover on a broker's log folder.";

export interface StoreCheck {
  readonly history: History;
  /** The member that asks has seen more than the store holds. */
  readonly isBehind: boolean;
  /** Why nobody may act on the store, and what to do. */
  readonly problem: string | undefined;
}

export function positionOfImage({ clusterId, position }: ClusterImage): SeenPosition | undefined {
  return hasReached(INITIAL_POSITION, position) ? undefined : { clusterId, position };
}

/** Between two clusters, the first wins. */
export function newerOf(
  first: SeenPosition | undefined,
  second: SeenPosition | undefined,
): SeenPosition | undefined {
  if (first === undefined || first.clusterId !== second?.clusterId) return first ?? second;
  return hasReached(first.position, second.position) ? first : second;
}

function describeOpenRecovery({ awaited }: OpenRecovery): string {
  return awaited.length === 0
    ? "ZooKeeper is being rebuilt by millrace recover. If that was interrupted, run it again."
    : `ZooKeeper is being rebuilt, and waits for broker ${awaited.join(", ")}. Start each, or run millrace recover on its log folders. For one that is gone for good, add --without ID.`;
}

function describeStoreProblem(
  history: History,
  staleReports: readonly StaleStoreReport[],
): string | undefined {
  if (history.openRecovery !== undefined) return describeOpenRecovery(history.openRecovery);
  if (staleReports.length === 0) return undefined;
  const names = [...new Set(staleReports.map(({ role, id }) => `${role} ${id}`))].sort().join(", ");
  return history.clusterId === undefined
    ? `ZooKeeper is empty, though ${names} ran in cluster ${staleReports[0]?.clusterId}: its data was lost, or zookeeper.connect is wrong. ${RECOVER_HINT}`
    : `ZooKeeper is behind what ${names} saw: it was restored from an older copy. ${RECOVER_HINT}`;
}

/** For tools, which have seen nothing themselves. */
export async function readStoreProblem(session: StoreReader): Promise<string | undefined> {
  const history = await readHistory(session);
  return describeStoreProblem(history, await readStaleReports(session, history));
}

/** The watcher hears of whatever can change the answer. It throws if the store is Kafka's. */
export async function checkStore(
  session: Session,
  { role, id }: MemberKey,
  seen: SeenPosition | undefined,
  watcher: Watcher,
): Promise<StoreCheck> {
  const check = async (): Promise<StoreCheck> => {
    const [history] = await Promise.all([
      readHistory(session, watcher),
      refuseUnadopted(session, { role, id }),
    ]);
    const isBehind = seen !== undefined && (await isAhead(session, history, { role, id, ...seen }));
    const staleReports = await readStaleReports(session, history, watcher);
    const problem = describeStoreProblem(
      history,
      isBehind ? [...staleReports, { role, id, ...seen }] : staleReports,
    );
    return { history, isBehind, problem };
  };
  const first = await check();
  if (first.problem === undefined) return first;
  await syncWithLeader(session);
  return check();
}

/** Records, for as long as the session lasts, that the store is behind this service. No controller acts meanwhile. */
export async function reportStaleStore(session: Session, report: StaleStoreReport): Promise<void> {
  await ensurePath(session, STALE_REPORTS_PATH);
  const data = encodeStaleReport(report);
  await session.create(staleReportPath(session), data, { ephemeral: true }).catch(ignoring("node-exists"));
}

export async function clearStaleReport(session: Session): Promise<void> {
  await session.remove(staleReportPath(session), ANY_VERSION).catch(ignoring("no-node"));
}

function staleReportPath(session: Session): string {
  return `${STALE_REPORTS_PATH}/${session.id}`;
}
