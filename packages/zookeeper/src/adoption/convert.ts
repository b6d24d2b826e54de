/**
 * Rewrites a store from Kafka's form to Millrace's, and back. The znodes are first copied into the store, and a
 * marker then keeps both systems away. A run that was cut short starts again from that copy, on any machine.
 */
import type { BrokerId } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import { removeChildren, writeChunks } from "../chunks.ts";
import { ignoring, isStoreError } from "../errors.ts";
import { checkCluster, type StoredCluster, storeZnodes } from "../image/stored-cluster.ts";
import {
  ADOPTION_LOCK_PATH,
  ADOPTION_PATH,
  ADOPTION_SOURCE_PATH,
  type Adoption,
  decodeAdoption,
  encodeAdoption,
  FEATURE_THAT_STOPS_KAFKA,
  KAFKA_FEATURES_PATH,
  KAFKA_ONLY_PATH,
} from "../layout/adoption.ts";
import { CONTROLLER_EPOCH_PATH, encodeControllerEpoch } from "../layout/controller.ts";
import { ADMISSIONS_PATH, FEATURES_PATH } from "../layout/controller-state.ts";
import { withLock } from "../lock.ts";
import { ensurePath, putOp, readTrees, retrying } from "../recipes.ts";
import { ANY_VERSION, type Op, type Session } from "../store.ts";
import type { AdoptionStatus } from "./status.ts";
import { encodeZnodeCopy, type StoreSurvey } from "./survey.ts";
import { FEATURES_THAT_KAFKA_LACKS, kafkaZnodesOf } from "./to-kafka.ts";

/** Hold it from the survey to the end of the rewrite. */
export function withAdoptionLock<Result>(
  session: Session,
  onWait: () => void,
  work: () => Promise<Result>,
): Promise<Result> {
  return withLock(session, { path: ADOPTION_LOCK_PATH, command: "millrace adopt", onWait }, work);
}

export function brokerIdsOf({ topics }: StoredCluster): BrokerId[] {
  const ids = topics.flatMap(({ partitions }) => partitions.flatMap(({ replicas }) => replicas));
  return [...new Set(ids)].sort((a, b) => a - b);
}

async function clearSource(session: Session): Promise<void> {
  const path = ADOPTION_SOURCE_PATH;
  await removeChildren(session, path, (await session.children(path)) ?? []);
  await session.remove(path, ANY_VERSION).catch(ignoring("no-node"));
}

/** A new version of the epoch's znode fails every write of a controller of either system that still runs. */
async function begin(session: Session, survey: StoreSurvey, adoption: Adoption): Promise<void> {
  await clearSource(session);
  await ensurePath(session, ADOPTION_SOURCE_PATH);
  await writeChunks(session, ADOPTION_SOURCE_PATH, encodeZnodeCopy(survey.znodes), 0);
  const epoch = encodeControllerEpoch(survey.cluster.controllerEpoch);
  try {
    await session.multi([
      { type: "set", path: CONTROLLER_EPOCH_PATH, data: epoch, version: survey.epochVersion },
      await putOp(session, KAFKA_FEATURES_PATH, FEATURE_THAT_STOPS_KAFKA),
      await putOp(session, ADOPTION_PATH, encodeAdoption(adoption)),
    ]);
  } catch (error) {
    if (!isStoreError(error, "bad-version")) throw error;
    await clearSource(session);
    throw new OperatingFault("A controller was elected meanwhile. Stop it, and run the command again.");
  }
}

/** For a store that is Kafka's, or whose adoption was interrupted. */
export async function adoptStore(session: Session, survey: StoreSurvey): Promise<Adoption> {
  const wanted = checkCluster(survey.cluster);
  const adoption: Adoption = {
    phase: "adopted",
    pendingBrokerIds: brokerIdsOf(survey.cluster),
    heldFeatures: Object.keys(FEATURES_THAT_KAFKA_LACKS),
  };
  if (survey.isKafkas) await begin(session, survey, { ...adoption, phase: "adopting" });
  await retrying(() => storeZnodes(session, wanted));
  await session.set(ADOPTION_PATH, encodeAdoption(adoption), ANY_VERSION);
  await clearSource(session);
  return adoption;
}

/** For a store that is Millrace's, or whose undoing was interrupted. */
export async function returnStore(session: Session, survey: StoreSurvey): Promise<void> {
  const wanted = kafkaZnodesOf(survey.cluster);
  if (survey.adoption?.phase !== "undoing") {
    const heldFeatures = Object.keys(FEATURES_THAT_KAFKA_LACKS);
    await begin(session, survey, { phase: "undoing", pendingBrokerIds: [], heldFeatures });
  }
  await retrying(() => storeZnodes(session, wanted));
  await ensurePath(session, KAFKA_ONLY_PATH);
  // Kafka's controller writes /feature anew. The history of controller epochs stays, for a later adoption.
  const own = await readTrees(session, [ADMISSIONS_PATH, FEATURES_PATH, KAFKA_FEATURES_PATH, ADOPTION_PATH]);
  await session.multi(
    [...own.keys()].reverse().map((path): Op => ({ type: "remove", path, version: ANY_VERSION })),
  );
  await clearSource(session);
}

/** Removes the copy that a run left behind when it was killed just after its last write. Hold the lock. */
export async function clearFinishedSource(session: Session, { adoption }: AdoptionStatus): Promise<void> {
  if (adoption === undefined || adoption.phase === "adopted") await clearSource(session);
}

/** Changes the marker of a finished adoption. Undefined if there is none. */
export async function updateAdoption(
  session: Session,
  change: (adoption: Adoption) => Adoption,
): Promise<Adoption | undefined> {
  for (;;) {
    const node = await retrying(() => session.get(ADOPTION_PATH));
    const adoption = node && decodeAdoption(node.data);
    if (node === undefined || adoption?.phase !== "adopted") return undefined;
    const next = change(adoption);
    const data = encodeAdoption(next);
    if (data === node.data) return next;
    // After either error, the next read shows what the marker holds.
    await session
      .set(ADOPTION_PATH, data, node.stat.version)
      .catch(ignoring("bad-version", "connection-loss"));
  }
}
