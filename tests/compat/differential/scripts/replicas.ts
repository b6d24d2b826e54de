import {
  AlterPartitionReassignments,
  CreatePartitions,
  CreateTopics,
  DeleteRecords,
  DescribeProducers,
  ElectLeaders,
  Fetch,
  ListOffsets,
  ListPartitionReassignments,
  Metadata,
  OffsetForLeaderEpoch,
  Produce,
  WriteTxnMarkers,
} from "@millrace/protocol";
import { until } from "../../../harness/index.ts";
import { type Conversation, type Scripts, versionsOf } from "../conversation.ts";
import { batch, fetching, listing, newTopic, producing } from "./requests.ts";

const move = (
  talk: Conversation,
  step: string,
  name: string,
  replicas: number[] | null,
  partitionIndex = 0,
): Promise<void> =>
  talk.probe(step, AlterPartitionReassignments, {
    topics: [{ name, partitions: [{ partitionIndex, replicas }] }],
  });

/** These need two brokers. */
export const REPLICAS: Scripts = {
  async "a call to a broker that does not lead"(talk) {
    for (const [name, replicas] of [
      ["followed", [2, 1]],
      ["elsewhere", [2]],
    ] as const) {
      const topic = await newTopic(talk, name, {}, [[...replicas]]);
      await talk.via({ broker: 2 }).probe(`${name}, to its leader`, Produce, producing(topic, batch(2)));
      await talk.probeEachVersion(name, Produce, producing(topic, batch(1)), 3);
      await talk.probeEachVersion(name, Fetch, fetching(topic, [{ fetchOffset: 0, partitionMaxBytes: 0 }]));
      await talk.probeEachVersion(name, ListOffsets, listing(topic, -1));
      await talk.probeEachVersion(name, OffsetForLeaderEpoch, {
        replicaId: -1,
        topics: [{ topic: name, partitions: [{}] }],
      });
      await talk.probeEachVersion(name, DeleteRecords, { topics: [{ name, partitions: [{}] }] });
      await talk.probe(name, DescribeProducers, { topics: [{ name, partitionIndexes: [0] }] });
      await talk.probeEachVersion(name, WriteTxnMarkers, {
        markers: [{ producerId: 5, topics: [{ name, partitionIndexes: [0] }] }],
      });
    }
  },

  async "placements of unequal sizes"(talk) {
    const assignments = [[1, 2], [1]].map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));
    await talk.probe("unequal", CreateTopics, {
      topics: [{ name: "unequal", numPartitions: -1, replicationFactor: -1, assignments }],
    });
    const { name } = await newTopic(talk, "pairs", {}, [[1, 2]]);
    await talk.probe("unequal", CreatePartitions, {
      topics: [{ name, count: 2, assignments: [{ brokerIds: [1] }] }],
      timeoutMs: 30_000,
    });
  },

  async "electing leaders, and calls with the old epoch"(talk) {
    for (const version of versionsOf(ElectLeaders)) {
      const topic = await newTopic(talk, `elected-${version}`, {}, [
        [2, 1],
        [1, 2],
      ]);
      await talk.via({ broker: 2 }).call(Produce, producing(topic, batch(2)));
      await move(talk, "a new order", topic.name, [1, 2]);
      const topicPartitions = [
        { topic: topic.name, partitions: [0, 1, 9] },
        { topic: "missing", partitions: [0] },
      ];
      if (version > 0)
        await talk.probe("unclean", ElectLeaders, { electionType: 1, topicPartitions }, version);
      await talk.probe("preferred", ElectLeaders, { topicPartitions }, version);
      await talk.probe("all", ElectLeaders, { topicPartitions: null }, version);
      await talk.probe("none", ElectLeaders, { topicPartitions: [] }, version);
      await talk.probe("after an election", Produce, producing(topic, batch(1)));
      await talk.probe("after an election", Metadata, { topics: [topic] }, 9);
      await talk.probeEachVersion("the old epoch", Fetch, fetching(topic, [{ currentLeaderEpoch: 0 }]), 9);
      await talk.probe("the old epoch", ListOffsets, listing(topic, -1, { currentLeaderEpoch: 0 }));
      for (const time of [-2, -1, 0])
        await talk.probe(`time ${time} after an election`, ListOffsets, listing(topic, time));
      for (const entry of [{ leaderEpoch: 0 }, { leaderEpoch: 1 }, { currentLeaderEpoch: 0 }]) {
        await talk.probe(JSON.stringify(entry), OffsetForLeaderEpoch, {
          replicaId: -1,
          topics: [{ topic: topic.name, partitions: [entry] }],
        });
      }
    }
    await talk.probe("an unknown type", ElectLeaders, {
      electionType: 9,
      topicPartitions: [{ topic: "barrier", partitions: [0] }],
    });
  },

  async "moving a partition"(talk) {
    const topic = await newTopic(talk, "moved");
    const { name } = topic;
    await talk.call(Produce, producing(topic, batch(3)));
    for (const replicas of [null, [], [7], [1, 1], [-1], [1]])
      await move(talk, `to ${JSON.stringify(replicas)}`, name, replicas);
    await move(talk, "unknown partition", name, [1], 9);
    await move(talk, "unknown topic", "missing", [1]);
    await talk.probe("none", AlterPartitionReassignments, {});
    await move(talk, "to the other broker", name, [2]);
    await until(async () => (await talk.call(ListPartitionReassignments, {})).topics.length === 0);
    await talk.server.settle();
    await talk.probe("named", ListPartitionReassignments, {
      topics: [
        { name, partitionIndexes: [0, 9] },
        { name: "missing", partitionIndexes: [0] },
      ],
    });
    await talk.probe("moved", Metadata, { topics: [{ name }] }, 6);
    await talk.via({ broker: 2 }).probe("moved", Fetch, fetching(topic, [{}]));
  },

  // This comes last, since it stops broker 2.
  async "a broker that has stopped"(talk) {
    const shared = await newTopic(talk, "shared", { "min.insync.replicas": "2" }, [[1, 2]]);
    const [alone, staying] = [await newTopic(talk, "alone", {}, [[2]]), await newTopic(talk, "staying")];
    await talk.server.stopLastBroker();
    await until(async () => (await talk.call(Metadata, { topics: [] })).brokers.length === 1);
    await talk.server.settle();
    await talk.probeEachVersion("with a broker down", Metadata, {
      topics: [{ name: shared.name }, { name: alone.name }],
    });
    await talk.probe("too few in sync", Produce, producing(shared, batch(1)));
    await talk.probe("too few in sync, acks=1", Produce, producing(shared, batch(1), { acks: 1 }));
    for (const fetchOffset of [0, 1])
      await talk.probe(`offset ${fetchOffset}, not committed`, Fetch, fetching(shared, [{ fetchOffset }]));
    await talk.probe("no leader", Produce, producing(alone, batch(1)));
    await talk.probe("no leader", Fetch, fetching(alone, [{}]));
    for (const electionType of [0, 1])
      await talk.probe(`no candidate, type ${electionType}`, ElectLeaders, {
        electionType,
        topicPartitions: [{ topic: alone.name, partitions: [0] }],
      });
    await talk.probe("more replicas than live brokers", CreateTopics, {
      topics: [{ name: "wide", numPartitions: 1, replicationFactor: 2 }],
      validateOnly: true,
    });
    await move(talk, "to a stopped broker", staying.name, [2]);
    await talk.probe("a move that waits", ListPartitionReassignments, {});
    await move(talk, "cancelling", staying.name, null);
    await talk.probe("cancelled", ListPartitionReassignments, {});
    await talk.probe("cancelled", Metadata, { topics: [{ name: staying.name }] }, 6);
  },
};
