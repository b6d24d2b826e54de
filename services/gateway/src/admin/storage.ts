import { NOBODY } from "@millrace/metadata";
import { BrokerService } from "@millrace/rpc";
import { callBroker } from "../kafka/call-broker.ts";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "../kafka/client.ts";
import { findTopic, noSuchPartition, waitForImage } from "../kafka/topics.ts";
import { failureOf, GatewayError, invalid, succeeded, throwIfAllFailed } from "../messages/errors.ts";
import type { RequestOf, ResponseOf } from "../messages/types.ts";
import { checkNotEmpty } from "../messages/validation.ts";
import { noSuchBroker } from "./configs.ts";
import type { Handler } from "./handler.ts";
import { requireClusterAcl } from "./permissions.ts";
import { electLeaders } from "./reassignment.ts";

type BrokerStorage = ResponseOf<"DescribeStorage">["brokers"][number];
type ReplicaRepair = ResponseOf<"RepairPartition">["replicas"][number];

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

export async function storageOf(
  client: KafkaClient,
  brokerId: number,
  timeoutMs = DESCRIBE_TIMEOUT_MS,
): Promise<BrokerStorage> {
  try {
    const { setAside, setAsideCount, setAsideBytes, damaged, staleCopies, stalledFolders } = succeeded(
      await callBroker(client, brokerId, BrokerService.describeStorage, { caller: client.origin }, timeoutMs),
      `Broker ${brokerId}`,
    );
    return {
      brokerId,
      setAside: setAside.map((item) => ({ ...item, kind: KINDS[item.kind] ?? "SET_ASIDE_KIND_UNSPECIFIED" })),
      setAsideCount,
      setAsideBytes,
      damaged: [...damaged],
      staleCopies: [...staleCopies],
      stalledFolders: [...stalledFolders],
      failure: null,
    };
  } catch (error) {
    const nothing = { setAside: [], setAsideCount: 0, setAsideBytes: 0, damaged: [], staleCopies: [] };
    return { brokerId, ...nothing, stalledFolders: [], failure: failureOf(error) };
  }
}

export const describeStorage: Handler<"DescribeStorage"> = async (client, { brokerIds }) => {
  await requireClusterAcl(client, "OPERATION_DESCRIBE");
  const missing = brokerIds.find((id) => !client.image.members("broker").has(id));
  if (missing !== undefined) throw noSuchBroker(missing, "brokerIds");
  const ids = brokerIds.length > 0 ? [...new Set(brokerIds)] : client.brokers.liveIds;
  const brokers = await Promise.all(ids.map((id) => storageOf(client, id, REQUEST_TIMEOUT_MS)));
  throwIfAllFailed(brokers);
  return { brokers };
};

export const deleteSetAside: Handler<"DeleteSetAside"> = async (client, { brokerId, paths }) => {
  await requireClusterAcl(client, "OPERATION_ALTER");
  if (checkNotEmpty(paths, "paths").length > MAX_PATHS) throw invalid("paths", `give at most ${MAX_PATHS}.`);
  if (!client.image.members("broker").has(brokerId)) throw noSuchBroker(brokerId, "brokerId");
  const request = { caller: client.origin, paths };
  const reply = await callBroker(client, brokerId, BrokerService.deleteSetAside, request, REQUEST_TIMEOUT_MS);
  return { deletedBytes: succeeded(reply, `Broker ${brokerId}`, "paths").deletedBytes };
};

async function repairOn(
  client: KafkaClient,
  brokerId: number,
  { topic, partition, execute }: RequestOf<"RepairPartition">,
): Promise<ReplicaRepair[]> {
  const request = { caller: client.origin, topic, partition, execute };
  const reply = succeeded(
    await callBroker(client, brokerId, BrokerService.repairReplica, request, REPAIR_TIMEOUT_MS),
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

export const repairPartition: Handler<"RepairPartition"> = async (client, request) => {
  const { topic, partition, execute, force } = request;
  await requireClusterAcl(client, "OPERATION_ALTER");
  const known = await findTopic(client, topic);
  const state = known.partitions[partition];
  if (state === undefined) throw noSuchPartition(known, partition, "partition");
  const live = state.replicas.filter((id) => client.image.members("broker").has(id));
  const downBrokerIds = state.replicas.filter((id) => !live.includes(id) || state.offline.includes(id));
  if (execute && !force && downBrokerIds.length > 0) {
    const message =
      `The replica of ${topic}-${partition} on broker ${downBrokerIds.join(" and ")} is down, and may be sound. ` +
      "Bring it back first, or force the repair.";
    throw new GatewayError("FAILED_PRECONDITION", message, { field: "force" });
  }
  const asked = state.leader === NOBODY ? live : [state.leader];
  const replicas = (await Promise.all(asked.map((id) => repairOn(client, id, request)))).flat();
  if (replicas.length === 0) {
    const message = `No live broker has a log of ${topic}-${partition}. Doctor says what became of it.`;
    throw new GatewayError("FAILED_PRECONDITION", message);
  }
  if (state.leader === NOBODY && replicas.some((each) => each.state === "REPAIR_STATE_REPAIRED")) {
    // The controller knows that records are missing, and only an unclean election accepts that.
    throwIfAllFailed(
      (await electLeaders(client, { partitions: [{ topic, partition }], unclean: true })).results,
    );
    await waitForImage(client, () => client.image.partition(topic, partition)?.leader !== NOBODY);
  }
  return { replicas, downBrokerIds };
};
