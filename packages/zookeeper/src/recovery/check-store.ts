/** How a service tells that the store is not fit to act on. */
import { BEFORE_ALL, type ClusterImage, hasReached, type MemberKey } from "@millrace/metadata";
import { isStoreError } from "../errors.ts";
import {
  encodeWitness,
  type OpenRecovery,
  type Seen,
  WITNESSES_PATH,
  type Witness,
} from "../layout/history.ts";
import { catchUp, ensurePath } from "../recipes.ts";
import { ANY_VERSION, type Session, type StoreReader, type Watcher } from "../store.ts";
import { type History, isAhead, readHistory, readWitnesses } from "./history.ts";

const WAY_OUT = "Nothing is changed until you run millrace recover on a broker's log folder.";

export interface StoreCheck {
  readonly history: History;
  /** The member that asks has seen more than the store holds. */
  readonly isBehind: boolean;
  /** Why nobody may act on the store, with the way out. */
  readonly problem: string | undefined;
}

export function seenIn({ clusterId, position }: ClusterImage): Seen | undefined {
  return hasReached(BEFORE_ALL, position) ? undefined : { clusterId, position };
}

/** Between two clusters, the first wins. */
export function newerOf(first: Seen | undefined, second: Seen | undefined): Seen | undefined {
  if (first === undefined || first.clusterId !== second?.clusterId) return first ?? second;
  return hasReached(first.position, second.position) ? first : second;
}

function describeOpenRecovery({ awaited }: OpenRecovery): string {
  return awaited.length === 0
    ? "ZooKeeper is being rebuilt by millrace recover. If that was interrupted, run it again."
    : `ZooKeeper is being rebuilt, and waits for broker ${awaited.join(", ")}. Start each, or run millrace recover on its log folders. For one that is gone for good, add --without ID.`;
}

function describeStoreProblem(history: History, witnesses: readonly Witness[]): string | undefined {
  if (history.openRecovery !== undefined) return describeOpenRecovery(history.openRecovery);
  if (witnesses.length === 0) return undefined;
  const names = [...new Set(witnesses.map(({ role, id }) => `${role} ${id}`))].sort().join(", ");
  return history.clusterId === undefined
    ? `ZooKeeper is empty, though ${names} ran in cluster ${witnesses[0]?.clusterId}: its data was lost, or zookeeper.connect is wrong. ${WAY_OUT}`
    : `ZooKeeper is behind what ${names} saw: it was restored from an older copy. ${WAY_OUT}`;
}

/** For tools, which have seen nothing themselves. */
export async function readStoreProblem(session: StoreReader): Promise<string | undefined> {
  const history = await readHistory(session);
  return describeStoreProblem(history, await readWitnesses(session, history));
}

/** The watcher hears of whatever can change the answer. */
export async function checkStore(
  session: Session,
  { role, id }: MemberKey,
  seen: Seen | undefined,
  watcher: Watcher,
): Promise<StoreCheck> {
  const look = async (): Promise<StoreCheck> => {
    const history = await readHistory(session, watcher);
    const isBehind = seen !== undefined && (await isAhead(session, history, { role, id, ...seen }));
    const witnesses = await readWitnesses(session, history, watcher);
    const problem = describeStoreProblem(
      history,
      isBehind ? [...witnesses, { role, id, ...seen }] : witnesses,
    );
    return { history, isBehind, problem };
  };
  const first = await look();
  if (first.problem === undefined) return first;
  await catchUp(session);
  return look();
}

/** Says so in the store for as long as the session lasts, which keeps every controller from acting. */
export async function addWitness(session: Session, witness: Witness): Promise<void> {
  await ensurePath(session, WITNESSES_PATH);
  await session
    .create(witnessPath(session), encodeWitness(witness), { ephemeral: true })
    .catch((error: unknown) => {
      if (!isStoreError(error, "node-exists")) throw error;
    });
}

export async function removeWitness(session: Session): Promise<void> {
  await session.remove(witnessPath(session), ANY_VERSION).catch((error: unknown) => {
    if (!isStoreError(error, "no-node")) throw error;
  });
}

function witnessPath(session: Session): string {
  return `${WITNESSES_PATH}/${session.id}`;
}
