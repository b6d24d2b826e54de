import { NOBODY } from "@millrace/metadata";
import { BrokerService, type Unary } from "@millrace/rpc";
import { fromRpc } from "../brokers.ts";
import { checkSome } from "../checks.ts";
import { failureOf, GatewayError, invalid, succeeded, throwIfAllFailed } from "../failure.ts";
import type { Answer, Asked } from "../messages.ts";
import { REQUEST_TIMEOUT_MS, type Session } from "../session.ts";
import { catchUp, findTopic, noSuchPartition } from "../topics.ts";
import { noSuchBroker } from "./configs.ts";
import { electLeaders } from "./reassignment.ts";
import { requireOnCluster } from "./rights.ts";

type BrokerStorage = Answer<"DescribeStorage">["brokers"][number];
type ReplicaRepair = Answer<"RepairPartition">["replicas"][number];

const DESCRIBE_TIMEOUT_MS = 4000;
/** A repair reads the whole log. */
const REPAIR_TIMEOUT_MS = 3_600_000;
const MAX_PATHS = 1000;

const KINDS: Readonly<Record<string, BrokerStorage["setAside"][number]["kind"]>> = {
  cut: "SET_ASIDE_KIND_CUT",
  stray: "SET_ASIDE_KIND_STRAY",
  nameless: "SET_ASIDE_KIND_NAMELESS",
  unassigned: "SET_ASIDE_KIND_UNASSIGNED",
};
const STATES: Readonly<Record<string, ReplicaRepair["state"]>> = {
  sound: "REPAIR_STATE_SOUND",
  refetching: "REPAIR_STATE_REFETCHING",
  damaged: "REPAIR_STATE_DAMAGED",
  repaired: "REPAIR_STATE_REPAIRED",
};

async function callBroker<Request, Response>(
  { core, signal }: Session,
  brokerId: number,
  method: Unary<Request, Response>,
  request: NoInfer<Request>,
  timeoutMs: number,
): Promise<Response> {
  try {
    return await core.brokers.channelTo(brokerId).call(method, request, timeoutMs, signal);
  } catch (error) {
    signal.throwIfAborted();
    throw fromRpc(error, `Broker ${brokerId}`);
  }
}

export async function storageOf(
  session: Session,
  brokerId: number,
  timeoutMs = DESCRIBE_TIMEOUT_MS,
): Promise<BrokerStorage> {
  try {
    const { setAside, setAsideCount, setAsideBytes, damaged, staleCopies } = succeeded(
      await callBroker(
        session,
        brokerId,
        BrokerService.describeStorage,
        { caller: session.origin },
        timeoutMs,
      ),
      `Broker ${brokerId}`,
    );
    return {
      brokerId,
      setAside: setAside.map((item) => ({ ...item, kind: KINDS[item.kind] ?? "SET_ASIDE_KIND_UNSPECIFIED" })),
      setAsideCount,
      setAsideBytes,
      damaged: [...damaged],
      staleCopies: [...staleCopies],
      failure: null,
    };
  } catch (error) {
    return {
      brokerId,
      setAside: [],
      setAsideCount: 0,
      setAsideBytes: 0,
      damaged: [],
      staleCopies: [],
      failure: failureOf(error),
    };
  }
}

export async function describeStorage(
  session: Session,
  { brokerIds }: Asked<"DescribeStorage">,
): Promise<Answer<"DescribeStorage">> {
  await requireOnCluster(session, "OPERATION_DESCRIBE");
  const missing = brokerIds.find((id) => !session.image.members("broker").has(id));
  if (missing !== undefined) throw noSuchBroker(missing, "brokerIds");
  const ids = brokerIds.length > 0 ? [...new Set(brokerIds)] : session.core.brokers.liveIds;
  const brokers = await Promise.all(ids.map((id) => storageOf(session, id, REQUEST_TIMEOUT_MS)));
  throwIfAllFailed(brokers);
  return { brokers };
}

export async function deleteSetAside(
  session: Session,
  { brokerId, paths }: Asked<"DeleteSetAside">,
): Promise<Answer<"DeleteSetAside">> {
  await requireOnCluster(session, "OPERATION_ALTER");
  if (checkSome(paths, "paths").length > MAX_PATHS) throw invalid("paths", `give at most ${MAX_PATHS}.`);
  if (!session.image.members("broker").has(brokerId)) throw noSuchBroker(brokerId, "brokerId");
  const request = { caller: session.origin, paths };
  const reply = await callBroker(
    session,
    brokerId,
    BrokerService.deleteSetAside,
    request,
    REQUEST_TIMEOUT_MS,
  );
  return { deletedBytes: succeeded(reply, `Broker ${brokerId}`, "paths").deletedBytes };
}

async function repairOn(
  session: Session,
  brokerId: number,
  { topic, partition, execute }: Asked<"RepairPartition">,
): Promise<ReplicaRepair[]> {
  const request = { caller: session.origin, topic, partition, execute };
  const reply = succeeded(
    await callBroker(session, brokerId, BrokerService.repairReplica, request, REPAIR_TIMEOUT_MS),
    `Broker ${brokerId}`,
  );
  const { lost, setAsideBytes, restoredBatches, unsureTransactions } = reply;
  const state = STATES[reply.state];
  if (state === undefined) return [];
  return [
    {
      brokerId,
      state,
      lost: [...lost],
      setAsideBytes,
      restoredBatches,
      unsureTransactions: [...unsureTransactions],
    },
  ];
}

export async function repairPartition(
  session: Session,
  request: Asked<"RepairPartition">,
): Promise<Answer<"RepairPartition">> {
  const { topic, partition, execute, force } = request;
  await requireOnCluster(session, "OPERATION_ALTER");
  const known = await findTopic(session, topic);
  const state = known.partitions[partition];
  if (state === undefined) throw noSuchPartition(known, partition, "partition");
  const live = state.replicas.filter((id) => session.image.members("broker").has(id));
  const downBrokerIds = state.replicas.filter((id) => !live.includes(id) || state.offline.includes(id));
  if (execute && !force && downBrokerIds.length > 0) {
    const message =
      `The replica of ${topic}-${partition} on broker ${downBrokerIds.join(" and ")} is down, and may be sound. ` +
      "Bring it back first, or force the repair.";
    throw new GatewayError("FAILED_PRECONDITION", message, { field: "force" });
  }
  const asked = state.leader === NOBODY ? live : [state.leader];
  const replicas = (await Promise.all(asked.map((id) => repairOn(session, id, request)))).flat();
  if (replicas.length === 0) {
    const message = `No live broker has a log of ${topic}-${partition}. Doctor says what became of it.`;
    throw new GatewayError("FAILED_PRECONDITION", message);
  }
  if (state.leader === NOBODY && replicas.some((each) => each.state === "REPAIR_STATE_REPAIRED")) {
    // The controller knows that records are missing, and only an unclean election accepts that.
    throwIfAllFailed(
      (await electLeaders(session, { partitions: [{ topic, partition }], unclean: true })).results,
    );
    await catchUp(session, () => session.image.partition(topic, partition)?.leader !== NOBODY);
  }
  return { replicas, downBrokerIds };
}
