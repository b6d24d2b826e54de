import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import {
  CreateTopics,
  DeleteGroups,
  DescribeGroups,
  EndTxn,
  ErrorCode,
  FindCoordinator,
  JoinGroup,
  LeaveGroup,
  ListGroups,
  OffsetCommit,
  OffsetFetch,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import { batchOf, only, produce, until } from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

export function forwardingSuite(fixture: BrokerFixture): void {
  test("calls with several groups are split among the coordinators and merged in order, and each group is listed once", async () => {
    const { client, topic } = await fixture.topic();
    const ids = ["g5", "g0", "g3", "g1", "g4", "g2"];
    const owners = await fixture.cluster.partitions(OFFSETS_TOPIC);
    expect(new Set(ids.map((id) => owners[internalPartitionFor(id, owners.length)]?.coordinator)).size).toBe(
      2,
    );
    for (const [committedOffset, groupId] of ids.entries()) {
      await (await fixture.connect(await fixture.coordinatorOf(groupId))).call(OffsetCommit, 8, {
        groupId,
        topics: [{ name: topic, partitions: [{ committedOffset }] }],
      });
    }

    const { groups } = await client.call(OffsetFetch, 8, {
      groups: ids.map((groupId) => ({ groupId, topics: null })),
    });
    expect(
      groups.map((group) => [group.groupId, only(only(group.topics).partitions).committedOffset]),
    ).toEqual(ids.map((id, i) => [id, i]));
    const described = await client.call(DescribeGroups, 5, { groups: ids });
    expect(described.groups).toMatchObject(ids.map((groupId) => ({ groupId, groupState: "Empty" })));

    const { coordinators } = await client.call(FindCoordinator, 4, { coordinatorKeys: ids });
    for (const id of [1, 2, 3]) {
      const listed = (await (await fixture.connect(id)).call(ListGroups, 4, {})).groups.map(
        ({ groupId }) => groupId,
      );
      expect(listed.sort()).toEqual(
        coordinators
          .filter(({ nodeId }) => nodeId === id)
          .map(({ key }) => key)
          .sort(),
      );
    }
    for (const id of [1, 2, 3]) {
      const deleted = await (await fixture.connect(id)).call(DeleteGroups, 2, { groupsNames: ids });
      expect(deleted.results).toEqual(
        coordinators.map(({ key, nodeId }) => ({
          groupId: key,
          errorCode: nodeId === id ? ErrorCode.NONE : ErrorCode.NOT_COORDINATOR,
          errorMessage: null,
        })),
      );
    }
  });

  test("a commit, an EndTxn or a static member's join or removal at a broker that FindCoordinator does not name is refused, as it may be stale", async () => {
    const { topic } = await fixture.topic();
    const another = async (keyType: number) =>
      fixture.connect(((await fixture.coordinatorOf("moved", keyType)) % 3) + 1);
    const topics = [{ name: topic, partitions: [{ committedOffset: 1 }] }];
    const commit = await (await another(0)).call(OffsetCommit, 8, { groupId: "moved", topics });
    expect(only(only(commit.topics).partitions).errorCode).toBe(ErrorCode.NOT_COORDINATOR);
    const end = await (await another(1)).call(EndTxn, 3, { transactionalId: "moved", committed: true });
    expect(end.errorCode).toBe(ErrorCode.NOT_COORDINATOR);
    const member = { groupId: "moved", groupInstanceId: "worker-1" };
    const join = await (await another(0)).call(JoinGroup, 5, member);
    const leave = await (await another(0)).call(LeaveGroup, 3, { ...member, members: [member] });
    expect([join.errorCode, leave.errorCode]).toEqual([ErrorCode.NOT_COORDINATOR, ErrorCode.NOT_COORDINATOR]);
  });

  test("a join whose coordinator dies gets a retriable error at once, and the next call waits for the new owner", async () => {
    const [first, second] = [await fixture.connect(1), await fixture.connect(2)];
    const join = {
      groupId: "orphans",
      sessionTimeoutMs: 600_000,
      rebalanceTimeoutMs: 600_000,
      protocolType: "consumer",
      protocols: [{ name: "range", metadata: Buffer.alloc(0) }],
    };
    await first.call(JoinGroup, 3, join);
    const waiting = second.call(JoinGroup, 3, join);
    await until(
      async () =>
        only((await first.call(DescribeGroups, 5, { groups: ["orphans"] })).groups).members.length === 2,
    );

    const owners = await fixture.cluster.partitions(OFFSETS_TOPIC);
    await fixture.cluster
      .process("coordinator", owners[internalPartitionFor("orphans", owners.length)]?.coordinator ?? -1)
      .kill();
    expect((await waiting).errorCode).toBe(ErrorCode.NOT_COORDINATOR);
    await until(async () => {
      const { errorCode } = await first.call(OffsetFetch, 7, { groupId: "orphans", topics: null });
      expect([
        0,
        ErrorCode.NOT_COORDINATOR,
        ErrorCode.COORDINATOR_NOT_AVAILABLE,
        ErrorCode.COORDINATOR_LOAD_IN_PROGRESS,
      ]).toContain(errorCode);
      return errorCode === 0;
    });
  });

  test("with the controller frozen, an admin call gets REQUEST_TIMED_OUT while produces go on", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1, 2, 3]] });
    const controller = await fixture.cluster.activeController();
    controller.pause();
    try {
      const request = {
        topics: [{ name: fixture.name(), numPartitions: 1, replicationFactor: 1 }],
        timeoutMs: 1,
      };
      const creating = (await fixture.connect()).call(CreateTopics, 7, request);
      expect((await produce(client, topic, batchOf(["a"]))).errorCode).toBe(0);
      expect(only((await creating).topics).errorCode).toBe(ErrorCode.REQUEST_TIMED_OUT);
    } finally {
      controller.resume();
    }
  });
}
