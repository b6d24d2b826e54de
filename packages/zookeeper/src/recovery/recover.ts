/**
 * Rebuilds a store from its brokers' sources. Each step adds sources and works the whole cluster out again from
 * all that are staged, so steps can come in any order, be repeated, and be cut short at any write.
 */
import { type BrokerId, hasReached, INITIAL_POSITION, isInternalTopic, NOBODY } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import { ignoring } from "../errors.ts";
import type { MetadataCopy } from "../image/metadata-copy.ts";
import { checkCluster, readCluster, storeCluster } from "../image/stored-cluster.ts";
import {
  CLUSTER_ID_PATH,
  CONTROLLER_EPOCH_PATH,
  CONTROLLER_PATH,
  encodeControllerEpoch,
} from "../layout/controller.ts";
import {
  admissionsPath,
  decodeAdmission,
  decodeNextProducerId,
  PRODUCER_ID_BLOCK_PATH,
} from "../layout/controller-state.ts";
import {
  encodeFinishedRecovery,
  encodeOpenRecovery,
  LAST_RECOVERY_PATH,
  OPEN_RECOVERY_PATH,
  type OpenRecovery,
  RECOVERY_LOCK_PATH,
  type StaleStoreReport,
} from "../layout/history.ts";
import { membersPath, ROLES } from "../layout/members.ts";
import { TOPICS_PATH } from "../layout/topics.ts";
import { withLock } from "../lock.ts";
import { putOp, readTrees, retrying, syncWithLeader } from "../recipes.ts";
import { ANY_VERSION, type Op, type Session } from "../store.ts";
import { type History, holdsPosition, readHistory, readStaleReports } from "./history.ts";
import { type ComparedSource, type MergeResult, mergeCluster } from "./merge.ts";
import { type RecoverySource, type SourceSummary, summarize } from "./source.ts";
import { clearSources, readStagedCopy, readSummaries, stageSource } from "./staging.ts";

export interface RecoveryRequest {
  readonly clusterId: string;
  readonly sources: readonly RecoverySource[];
  /** Brokers that are gone for good. */
  readonly without?: readonly BrokerId[];
  /** `join` adds to a recovery that is open, and never begins one. */
  readonly mode: "run" | "dry-run" | "join";
  /** Called once if another step has to end first. */
  readonly onWait?: () => void;
}

export type RecoveryOutcome =
  | { readonly kind: "not-needed" }
  | (MergeResult & {
      /** It is finished once it awaits no broker. */
      readonly kind: "recovered";
      readonly base: Omit<MetadataCopy, "topics" | "configs" | "acls" | "deletedTopicIds">;
      readonly wasEmpty: boolean;
    });

export async function recoverStore(session: Session, request: RecoveryRequest): Promise<RecoveryOutcome> {
  const state = await retrying(() => readRecoveryState(session, request));
  if (state === undefined) return { kind: "not-needed" };
  if (request.mode === "dry-run") return (await plan(session, request, state)).outcome;
  const lock = { path: RECOVERY_LOCK_PATH, command: "millrace recover", onWait: request.onWait };
  return withLock(session, lock, () => retrying(() => step(session, request)));
}

interface RecoveryState {
  /** As it was when the recovery began. Empty if the store held nothing of this cluster. */
  readonly history: History;
  readonly open: OpenRecovery;
  readonly isOpen: boolean;
  readonly staleReports: readonly StaleStoreReport[];
}

/** A cluster that a controller founded in the empty store may be replaced, as long as nobody has used it. */
async function refuseOtherCluster(session: Session, found: History, clusterId: string): Promise<void> {
  const other = found.openRecovery?.clusterId ?? found.clusterId;
  if (other === clusterId) return;
  const topics = ((await session.children(TOPICS_PATH)) ?? []).filter((name) => !isInternalTopic(name));
  const brokers = (await session.children(membersPath("broker"))) ?? [];
  const use = [
    ...(found.openRecovery ? ["a recovery under way"] : []),
    ...(topics.length > 0 ? [`topics such as ${topics[0]}`] : []),
    ...(brokers.length > 0 ? [`broker ${brokers.join(", ")} running`] : []),
  ];
  if (use.length === 0) return;
  throw new OperatingFault(
    `The folders are of cluster ${clusterId}, and ZooKeeper holds cluster ${other ?? "data with no id"}, with ${use.join(" and ")}. Check the address and its chroot, or recover into an empty chroot.`,
  );
}

/** Undefined when there is nothing to do. */
async function readRecoveryState(
  session: Session,
  request: RecoveryRequest,
): Promise<RecoveryState | undefined> {
  const { clusterId, sources, mode, without = [] } = request;
  await syncWithLeader(session);
  const found = await readHistory(session);
  const isOpen = found.openRecovery !== undefined;
  if (mode === "join" && found.openRecovery?.clusterId !== clusterId) return undefined;
  await refuseOtherCluster(session, found, clusterId);
  const storeEpoch =
    found.openRecovery?.storeEpoch ?? (found.clusterId === clusterId ? found.controllerEpoch : -1);
  const history: History =
    storeEpoch === -1
      ? { ...found, clusterId: undefined, controllerEpoch: -1, epochHistory: [], lastRecovery: undefined }
      : { ...found, controllerEpoch: storeEpoch };
  const staleReports = (await readStaleReports(session, history)).filter(
    (each) => each.clusterId === clusterId,
  );
  if (!isOpen && storeEpoch !== -1 && staleReports.length === 0) {
    const compared = await Promise.all(
      sources.map((source) => compareWithStore(session, history, summarize(source))),
    );
    if (compared.every(({ isInStore }) => isInStore)) return undefined;
  }
  const allWithout = [...new Set([...(found.openRecovery?.without ?? []), ...without])];
  return { history, isOpen, staleReports, open: { clusterId, storeEpoch, without: allWithout, awaited: [] } };
}

async function compareWithStore(
  session: Session,
  history: History,
  summary: SourceSummary,
): Promise<ComparedSource> {
  const broker = { role: "broker", id: summary.brokerId } as const;
  return { ...summary, isInStore: await holdsPosition(session, history, broker, summary.position) };
}

/** What the store itself still holds, as one more source. */
async function sourceFromStore(session: Session, { history, open }: RecoveryState): Promise<RecoverySource> {
  const { topics, configs, acls, tombstones } = await readCluster(session);
  const parent = admissionsPath("broker");
  const admitted = [...(await readTrees(session, [parent]))]
    .slice(1)
    .map(([path, data]) =>
      decodeAdmission({ role: "broker", id: Number(path.slice(parent.length + 1)) }, data),
    );
  const position = { controllerEpoch: open.storeEpoch, sequence: -1 };
  const copy: MetadataCopy = {
    clusterId: open.clusterId,
    brokerId: NOBODY,
    directoryIds: [],
    position,
    writtenMs: session.clock.nowMs(),
    terms: history.epochHistory,
    brokerIds: admitted.filter(({ isFenced }) => !isFenced).map(({ id }) => id),
    highestMemberEpoch: Math.max(
      history.lastRecovery?.memberEpochOffset ?? 0,
      ...admitted.map(({ epoch }) => epoch),
    ),
    topics,
    configs,
    acls,
    deletedTopicIds: tombstones.map(({ topicId }) => topicId),
  };
  return { brokerId: NOBODY, position, logs: [], listsAllLogs: true, isFinal: true, copy };
}

/**
 * The newest copy that has changes which the store lacks, or else the store. A copy from before the store's last
 * recovery is older than the store, whatever it has.
 */
async function chooseBase(
  session: Session,
  history: History,
  summaries: readonly SourceSummary[],
): Promise<BrokerId | undefined> {
  let best: { brokerId: BrokerId; position: SourceSummary["position"] } | undefined;
  for (const { brokerId, copy } of summaries.toSorted((a, b) => a.brokerId - b.brokerId)) {
    if (copy === undefined || (best !== undefined && hasReached(best.position, copy.position))) continue;
    if (copy.position.controllerEpoch < (history.lastRecovery?.controllerEpoch ?? -1)) continue;
    if (!(await holdsPosition(session, history, { role: "broker", id: brokerId }, copy.position)))
      best = { brokerId, position: copy.position };
  }
  return best?.brokerId ?? (history.clusterId === undefined ? undefined : NOBODY);
}

/** A source replaces the one that is staged for its broker, unless that one knows more. */
function supersedes(source: RecoverySource, staged: SourceSummary | undefined): boolean {
  if (staged === undefined || !hasReached(staged.position, source.position)) return true;
  return source.isFinal ? !staged.isFinal || hasReached(source.position, staged.position) : false;
}

interface Plan {
  readonly outcome: Extract<RecoveryOutcome, { kind: "recovered" }>;
  readonly unstaged: readonly RecoverySource[];
}

async function plan(session: Session, request: RecoveryRequest, state: RecoveryState): Promise<Plan> {
  const { history, open, isOpen, staleReports } = state;
  const staged = isOpen ? await readSummaries(session) : new Map<BrokerId, SourceSummary>();
  const unstaged = request.sources.filter((source) => supersedes(source, staged.get(source.brokerId)));
  // It is staged before the first write to the cluster's znodes, so what is read here is still the store's own.
  if (open.storeEpoch !== -1 && !staged.has(NOBODY)) unstaged.unshift(await sourceFromStore(session, state));
  for (const source of unstaged) staged.set(source.brokerId, summarize(source));
  const storeDeleted = staged.get(NOBODY)?.copy?.deletedTopicIds ?? [];
  staged.delete(NOBODY);

  const summaries = [...staged.values()].sort((a, b) => a.brokerId - b.brokerId);
  const baseId = await chooseBase(session, history, summaries);
  if (baseId === undefined) {
    throw new OperatingFault(
      "None of the folders has a copy of the metadata, which brokers of release 0.1.0 did not keep. Give another broker's.",
    );
  }
  const copy =
    unstaged.find(({ brokerId }) => brokerId === baseId)?.copy ?? (await readStagedCopy(session, baseId));
  const block = await session.get(PRODUCER_ID_BLOCK_PATH);
  const positions = [...summaries, ...staleReports].map(({ position }) => position.controllerEpoch);
  const merged = mergeCluster({
    base: { ...copy, deletedTopicIds: [...storeDeleted, ...copy.deletedTopicIds] },
    sources: await Promise.all(summaries.map((summary) => compareWithStore(session, history, summary))),
    without: open.without,
    runningBrokerIds: staleReports.filter(({ role }) => role === "broker").map(({ id }) => id),
    highestControllerEpoch: Math.max(open.storeEpoch, ...positions),
    nextProducerId: block === undefined ? 0 : decodeNextProducerId(block.data),
  });
  checkCluster(merged.cluster);
  const { topics: _, configs: __, acls: ___, deletedTopicIds: ____, ...base } = copy;
  // The store as a base covers the positions that its epoch history and its last recovery did, and no others.
  const basePosition =
    baseId === NOBODY ? (history.lastRecovery?.basePosition ?? INITIAL_POSITION) : copy.position;
  const recovery = { ...merged.recovery, basePosition };
  return {
    outcome: { ...merged, recovery, kind: "recovered", base, wasEmpty: open.storeEpoch === -1 },
    unstaged,
  };
}

/** A new version of the epoch's znode fails every write of the controller, and every election that is in flight. */
async function begin(session: Session, open: OpenRecovery): Promise<void> {
  await clearSources(session);
  const path = CONTROLLER_EPOCH_PATH;
  const epoch = await session.get(path);
  const fence: Op = epoch
    ? { type: "set", path, data: epoch.data, version: epoch.stat.version }
    : { type: "create", path, data: encodeControllerEpoch(0) };
  const create: Op = { type: "create", path: OPEN_RECOVERY_PATH, data: encodeOpenRecovery(open) };
  // These errors mean that a controller was elected meanwhile, and the caller then reads the store again.
  await session.multi([fence, create]).catch(ignoring("bad-version", "node-exists"));
}

/** Services that still run register again, under epochs above all earlier ones. */
async function finish(session: Session, { recovery }: MergeResult): Promise<void> {
  const ephemerals = [CONTROLLER_PATH];
  for (const parent of ROLES.map(membersPath))
    ephemerals.push(...((await session.children(parent)) ?? []).map((name) => `${parent}/${name}`));
  for (const path of ephemerals) {
    await session.remove(path, ANY_VERSION).catch(ignoring("no-node"));
  }
  await session.multi([
    { type: "check", path: CLUSTER_ID_PATH, version: ANY_VERSION },
    await putOp(session, CONTROLLER_EPOCH_PATH, encodeControllerEpoch(recovery.controllerEpoch)),
    await putOp(session, LAST_RECOVERY_PATH, encodeFinishedRecovery(recovery)),
    { type: "remove", path: OPEN_RECOVERY_PATH, version: ANY_VERSION },
  ]);
  await clearSources(session);
}

async function step(session: Session, request: RecoveryRequest): Promise<RecoveryOutcome> {
  const state = await readRecoveryState(session, request);
  if (state === undefined) return { kind: "not-needed" };
  // Planned first, so that input which cannot be used leaves the store as it was.
  const { outcome, unstaged } = await plan(session, request, state);
  if (!state.isOpen) {
    await begin(session, state.open);
    return step(session, request);
  }
  for (const source of unstaged) await stageSource(session, source);
  const { awaited } = outcome;
  if (awaited.length === 0 || request.mode === "run") await storeCluster(session, outcome.cluster);
  await session.set(OPEN_RECOVERY_PATH, encodeOpenRecovery({ ...state.open, awaited }), ANY_VERSION);
  if (awaited.length === 0) await finish(session, outcome);
  return outcome;
}
