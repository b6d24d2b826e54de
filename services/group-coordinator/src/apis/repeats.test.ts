import { DescribeGroups, DescribeTransactions, ErrorCode, OffsetFetch } from "@millrace/protocol";
import { expect, test } from "vitest";
import { commit, GROUP } from "../testing/group-client.ts";
import { Rig } from "../testing/rig.ts";
import { TransactionClient } from "../testing/transaction-client.ts";

const often = (item) => Array(500).fill(item);
const answeredOf = (entries) => {
  expect(entries).toHaveLength(500);
  expect(entries.at(-1).errorCode).toBe(ErrorCode.INVALID_REQUEST);
  return entries.filter(({ errorCode }) => errorCode === ErrorCode.NONE).length;
};

test("a request that names one group, offset or transaction again and again gets few copies of it", async () => {
  const rig = await Rig.start();
  await rig.clock.run(
    commit(rig, 5, {
      topics: [
        {
          name: "orders",
          partitions: [{ partitionIndex: 0, committedOffset: 5, committedMetadata: "note" }],
        },
      ],
    }),
  );
  const { transactionalId } = await TransactionClient.start(rig);

  const described = await rig.call(DescribeGroups, { groups: often(GROUP) });
  const whole = await rig.call(OffsetFetch, { groups: often({ groupId: GROUP, topics: null }) });
  const named = await rig.call(OffsetFetch, {
    groups: often({ groupId: GROUP, topics: [{ name: "orders", partitionIndexes: [0] }] }),
  });
  const { transactionStates } = await rig.call(DescribeTransactions, {
    transactionalIds: often(transactionalId),
  });
  const partitions = named.groups.flatMap(({ topics }) => topics[0].partitions);
  expect([described.groups, whole.groups, partitions, transactionStates].map(answeredOf)).toEqual([
    3, 3, 101, 101,
  ]);
});
