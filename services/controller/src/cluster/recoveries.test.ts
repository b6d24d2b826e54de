import { NOBODY } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { expect, test } from "vitest";
import { newPartition } from "../partitions/partition.ts";
import { ClusterState } from "./cluster-state.ts";
import { rulebook } from "./defaults.ts";
import { concludeInquiry, openInquiry } from "./recoveries.ts";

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
    state.roster.put({
      ...member,
      member,
      stream: id,
      isConnected: true,
      isFenced: false,
      isHandingOver: false,
    });
  }
  const topic = state.addTopic("id", "t");
  const partition = {
    ...newPartition(0, [1, 2], rulebook(state)("t")),
    leader: NOBODY,
    isr: [],
    lastKnown: [1, 2],
  };
  state.putPartition(topic, partition);
  return { state, topic, partition, inquiry: openInquiry(state) };
}

const answers = (epochOfSecond: number) =>
  new Map(
    [EPOCH, epochOfSecond].map((brokerEpoch, at) => [
      at + 1,
      { brokerEpoch, ends: [{ topicId: "id", partition: 0, lastEpoch: 0, endOffset: at }] },
    ]),
  );

test("a log end counts only if it came from the broker's current incarnation", () => {
  const { state, topic, inquiry } = awaitingRecovery();
  expect(concludeInquiry(state, inquiry, answers(EPOCH - 1))).toBe(true);
  expect(topic.partitions[0]?.leader).toBe(NOBODY);
  expect(concludeInquiry(state, inquiry, answers(EPOCH))).toBe(false);
  expect(topic.partitions[0]?.leader).toBe(2);
});

test("log ends are asked for again if the partition changed meanwhile", () => {
  const { state, topic, partition, inquiry } = awaitingRecovery();
  state.putPartition(topic, { ...partition, partitionEpoch: 1 });
  expect(concludeInquiry(state, inquiry, answers(EPOCH))).toBe(true);
  expect(topic.partitions[0]?.leader).toBe(NOBODY);
});
