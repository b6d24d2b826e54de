import { ErrorCode, Heartbeat, JoinGroup, Metadata } from "@millrace/protocol";
import { systemClock } from "@millrace/runtime";
import { expect, onTestFinished, test, vi } from "vitest";
import { RANGE } from "./assignors.ts";
import { ClassicMember } from "./classic-member.ts";

/** Runs a member with a pattern. A topic is created during each heartbeat, and the join is always refused. */
function subscribe(heartbeatCodes) {
  const aborter = new AbortController();
  onTestFinished(() => aborter.abort());
  const matches = vi.fn(() => true);
  const listeners = new Set();
  const onDelta = (listener) => {
    listeners.add(listener);
    return () => listeners.delete(listener);
  };
  const client = {
    signal: aborter.signal,
    clock: systemClock,
    image: { topics: new Map([["logs", { id: "1", partitions: [] }]]) },
    link: { onDelta },
    backOff: async () => {},
    async request(api) {
      if (api === Metadata) return { topics: [] };
      if (api === JoinGroup) return { errorCode: ErrorCode.GROUP_MAX_SIZE_REACHED };
      expect(api).toBe(Heartbeat);
      for (const listener of listeners) listener({ topics: [{ name: "new" }], deletedTopicIds: [] });
      return { errorCode: heartbeatCodes.shift() };
    },
  };
  const options = {
    group: "g",
    selector: { pattern: { matches } },
    assignors: [RANGE],
    heartbeatIntervalMs: 3000,
    sessionTimeoutMs: 45_000,
    rebalanceTimeoutMs: 45_000,
  };
  return { matches, ended: new ClassicMember(client, options, {}).run() };
}

test("the pattern of a caller with no right to the group is never run", async () => {
  const { matches, ended } = subscribe([ErrorCode.GROUP_AUTHORIZATION_FAILED]);
  await expect(ended).rejects.toMatchObject({ code: "PERMISSION_DENIED", failure: { field: "group" } });
  expect(matches).not.toHaveBeenCalled();
});

test("a pattern waits out an absent coordinator, and runs once the right is known", async () => {
  const { matches, ended } = subscribe([ErrorCode.COORDINATOR_NOT_AVAILABLE, ErrorCode.UNKNOWN_MEMBER_ID]);
  await expect(ended).rejects.toMatchObject({ failure: { kafkaError: "GROUP_MAX_SIZE_REACHED" } });
  expect(matches.mock.calls).toEqual([["logs"]]);
});
