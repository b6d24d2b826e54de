import {
  AlterPartitionReassignments,
  CreatePartitions,
  CreateTopics,
  DeleteRecords,
  DescribeCluster,
  DescribeProducers,
  DescribeTopicPartitions,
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
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { batch, fetching, listing, newTopic, producing } from "./requests.ts";

const move = (
  recorder: RecordingClient,
  step: string,
  name: string,
  replicas: number[] | null,
  partitionIndex = 0,
): Promise<void> =>
  recorder.probe(step, AlterPartitionReassignments, {
    topics: [{ name, partitions: [{ partitionIndex, replicas }] }],
  });

/** These need two brokers. */
export const REPLICAS: Scripts = {
  async "a call to a broker that does not lead"(recorder) {
    for (const [name, replicas] of [
      ["followed", [2, 1]],
      ["elsewhere", [2]],
    ] as const) {
      const topic = await newTopic(recorder, name, {}, [[...replicas]]);
      await recorder.via({ broker: 2 }).probe(`${name}, to its leader`, Produce, producing(topic, batch(2)));
      await recorder.probeEachVersion(name, Produce, producing(topic, batch(1)), 3);
      await recorder.probeEachVersion(
        name,
        Fetch,
        fetching(topic, [{ fetchOffset: 0, partitionMaxBytes: 0 }]),
      );
      await recorder.probeEachVersion(name, ListOffsets, listing(topic, -1));
      await recorder.probeEachVersion(name, OffsetForLeaderEpoch, {
        replicaId: -1,
        topics: [{ topic: name, partitions: [{}] }],
      });
      await recorder.probeEachVersion(name, DeleteRecords, { topics: [{ name, partitions: [{}] }] });
      await recorder.probe(name, DescribeProducers, { topics: [{ name, partitionIndexes: [0] }] });
      await recorder.probeEachVersion(name, WriteTxnMarkers, {
        markers: [{ producerId: 5, topics: [{ name, partitionIndexes: [0] }] }],
      });
    }
  },

  async "placements of unequal sizes"(recorder) {
    const assignments = [[1, 2], [1]].map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));
    await recorder.probe("unequal", CreateTopics, {
      topics: [{ name: "unequal", numPartitions: -1, replicationFactor: -1, assignments }],
    });
    const { name } = await newTopic(recorder, "pairs", {}, [[1, 2]]);
    await recorder.probe("unequal", CreatePartitions, {
      topics: [{ name, count: 2, assignments: [{ brokerIds: [1] }] }],
      timeoutMs: 30_000,
    });
  },

  async "electing leaders, and calls with the old epoch"(recorder) {
    for (const version of versionsOf(ElectLeaders)) {
      const topic = await newTopic(recorder, `elected-${version}`, {}, [
        [2, 1],
        [1, 2],
      ]);
      await recorder.via({ broker: 2 }).call(Produce, producing(topic, batch(2)));
      await move(recorder, "a new order", topic.name, [1, 2]);
      const topicPartitions = [
        { topic: topic.name, partitions: [0, 1, 9] },
        { topic: "missing", partitions: [0] },
      ];
      if (version > 0)
        await recorder.probe("unclean", ElectLeaders, { electionType: 1, topicPartitions }, version);
      await recorder.probe("preferred", ElectLeaders, { topicPartitions }, version);
      await recorder.probe("all", ElectLeaders, { topicPartitions: null }, version);
      await recorder.probe("none", ElectLeaders, { topicPartitions: [] }, version);
      await recorder.probe("after an election", Produce, producing(topic, batch(1)));
      await recorder.probe("after an election", Metadata, { topics: [topic] }, 9);
      await recorder.probeEachVersion(
        "the old epoch",
        Fetch,
        fetching(topic, [{ currentLeaderEpoch: 0 }]),
        9,
      );
      await recorder.probe("the old epoch", ListOffsets, listing(topic, -1, { currentLeaderEpoch: 0 }));
      for (const time of [-2, -1, 0])
        await recorder.probe(`time ${time} after an election`, ListOffsets, listing(topic, time));
      for (const entry of [{ leaderEpoch: 0 }, { leaderEpoch: 1 }, { currentLeaderEpoch: 0 }]) {
        await recorder.probe(JSON.stringify(entry), OffsetForLeaderEpoch, {
          replicaId: -1,
          topics: [{ topic: topic.name, partitions: [entry] }],
        });
      }
    }
    await recorder.probe("an unknown type", ElectLeaders, {
      electionType: 9,
      topicPartitions: [{ topic: "barrier", partitions: [0] }],
    });
  },

  async "moving a partition"(recorder) {
    const topic = await newTopic(recorder, "moved");
    const { name } = topic;
    await recorder.call(Produce, producing(topic, batch(3)));
    for (const replicas of [null, [], [7], [1, 1], [-1], [1]])
      await move(recorder, `to ${JSON.stringify(replicas)}`, name, replicas);
    await move(recorder, "unknown partition", name, [1], 9);
    await move(recorder, "unknown topic", "missing", [1]);
    await recorder.probeEachVersion("none", AlterPartitionReassignments, {});
    await recorder.probe("with the replication factor held", AlterPartitionReassignments, {
      allowReplicationFactorChange: false,
      topics: [
        {
          name,
          partitions: [
            { partitionIndex: 0, replicas: [1, 2] },
            { partitionIndex: 1, replicas: [1] },
          ],
        },
      ],
    });
    await move(recorder, "to the other broker", name, [2]);
    await until(async () => (await recorder.call(ListPartitionReassignments, {})).topics.length === 0);
    await recorder.server.settle();
    await recorder.probe("named", ListPartitionReassignments, {
      topics: [
        { name, partitionIndexes: [0, 9] },
        { name: "missing", partitionIndexes: [0] },
      ],
    });
    await recorder.probe("moved", Metadata, { topics: [{ name }] }, 6);
    await recorder.via({ broker: 2 }).probe("moved", Fetch, fetching(topic, [{}]));
  },

  // This comes last, since it stops broker 2.
  async "a broker that has stopped"(recorder) {
    const shared = await newTopic(recorder, "shared", { "min.insync.replicas": "2" }, [[1, 2]]);
    const [alone, staying] = [
      await newTopic(recorder, "alone", {}, [[2]]),
      await newTopic(recorder, "staying"),
    ];
    await recorder.server.stopLastBroker();
    await until(async () => (await recorder.call(Metadata, { topics: [] })).brokers.length === 1);
    await recorder.server.settle();
    await recorder.probeEachVersion("with a broker down", Metadata, {
      topics: [{ name: shared.name }, { name: alone.name }],
    });
    await recorder.probe("with a broker down", DescribeTopicPartitions, { topics: [shared, alone] });
    for (const includeFencedBrokers of [false, true])
      await recorder.probe(`fenced brokers: ${includeFencedBrokers}`, DescribeCluster, {
        includeFencedBrokers,
      });
    await recorder.probe("too few in sync", Produce, producing(shared, batch(1)));
    await recorder.probe("too few in sync, acks=1", Produce, producing(shared, batch(1), { acks: 1 }));
    for (const fetchOffset of [0, 1])
      await recorder.probe(
        `offset ${fetchOffset}, not committed`,
        Fetch,
        fetching(shared, [{ fetchOffset }]),
      );
    await recorder.probe("no leader", Produce, producing(alone, batch(1)));
    await recorder.probe("no leader", Fetch, fetching(alone, [{}]));
    for (const electionType of [0, 1])
      await recorder.probe(`no candidate, type ${electionType}`, ElectLeaders, {
        electionType,
        topicPartitions: [{ topic: alone.name, partitions: [0] }],
      });
    await recorder.probe("more replicas than live brokers", CreateTopics, {
      topics: [{ name: "wide", numPartitions: 1, replicationFactor: 2 }],
      validateOnly: true,
    });
    await move(recorder, "to a stopped broker", staying.name, [2]);
    await recorder.probe("a move that waits", ListPartitionReassignments, {});
    await move(recorder, "cancelling", staying.name, null);
    await recorder.probe("cancelled", ListPartitionReassignments, {});
    await recorder.probe("cancelled", Metadata, { topics: [{ name: staying.name }] }, 6);
  },
};
