import { NOBODY } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { expect, test } from "vitest";
import { newPartition } from "../partitions/partition.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import { ClusterState } from "../state/cluster-state.ts";
import { beginRecovery, completeRecovery } from "./unclean-recovery.ts";

const EPOCH = 7;

function awaitingRecovery() {
  const state = new ClusterState(parseSettings());
  for (const id of [1, 2]) {
    const member = {
      role: "broker",
      id,
      epoch: EPOCH,
      rpcAddress: "",
      rack: "",
      endpoints: [],
      defaults: {},
    } as const;
    state.members.put({
      ...member,
      member,
      stream: id,
      isConnected: true,
      isFenced: false,
      isShuttingDown: false,
    });
  }
  const topic = state.addTopic("id", "t");
  const partition = {
    ...newPartition(0, [1, 2], policyLookup(state)("t")),
    leader: NOBODY,
    isr: [],
    lastKnown: [1, 2],
  };
  state.putPartition(topic, partition);
  return { state, topic, partition, round: beginRecovery(state) };
}

const answers = (epochOfSecond: number) =>
  new Map(
    [EPOCH, epochOfSecond].map((brokerEpoch, at) => [
      at + 1,
      { brokerEpoch, ends: [{ topicId: "id", partition: 0, lastEpoch: 0, endOffset: at }] },
    ]),
  );

test("a log end counts only if it came from the broker's current incarnation", () => {
  const { state, topic, round } = awaitingRecovery();
  expect(completeRecovery(state, round, answers(EPOCH - 1))).toBe(true);
  expect(topic.partitions[0]?.leader).toBe(NOBODY);
  expect(completeRecovery(state, round, answers(EPOCH))).toBe(false);
  expect(topic.partitions[0]?.leader).toBe(2);
});

test("log ends are asked for again if the partition changed meanwhile", () => {
  const { state, topic, partition, round } = awaitingRecovery();
  state.putPartition(topic, { ...partition, partitionEpoch: 1 });
  expect(completeRecovery(state, round, answers(EPOCH))).toBe(true);
  expect(topic.partitions[0]?.leader).toBe(NOBODY);
});
