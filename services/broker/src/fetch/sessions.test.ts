import { decodeRequest, ErrorCode, encodeRequest, Fetch } from "@millrace/protocol";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { INTERNAL_CALLER } from "@millrace/security";
import { expect, test, vi } from "vitest";
import { fetch } from "../apis/fetch.ts";
import { FetchSessions } from "./sessions.ts";

const requestOf = (fields) => decodeRequest(Fetch, 12, encodeRequest(Fetch, 12, fields));
const topicsOf = (count, topic = "t") => [
  { topic, partitions: Array.from({ length: count }, (_, partition) => ({ partition })) },
];

function open(slots = 2) {
  const host = testHost();
  const sessions = new FetchSessions(host, slots);
  const watchers = new Set();
  const leader = vi.fn(() => ({
    config: {},
    log: { startOffset: 0, endOffset: 0, highWatermark: 0, lastStableOffset: 0 },
    watch(listener) {
      watchers.add(listener);
      return () => watchers.delete(listener);
    },
  }));
  const broker = {
    host,
    settings: parseSettings(),
    fetchSessions: sessions,
    replicas: { leader, settings: parseSettings() },
    quotas: { maxFetchBytes: () => Infinity },
  };
  const call = (fields) =>
    host.clock.run(
      Promise.resolve(
        fetch.handle(
          requestOf({ maxWaitMs: 500, minBytes: 1, ...fields }),
          { broker, caller: INTERNAL_CALLER, origin: { signal: new AbortController().signal }, slices: [] },
          12,
        ),
      ),
    );
  return { host, sessions, watchers, leader, call };
}

test("a request in a session looks at none of its quiet partitions", async () => {
  const { leader, call } = open();
  const { sessionId } = await call({ sessionEpoch: 0, topics: topicsOf(1000) });
  leader.mockClear();
  expect((await call({ sessionId, sessionEpoch: 1 })).responses).toEqual([]);
  expect(leader).not.toHaveBeenCalled();
});

test("a fetch with no session, and a session that is left unused, stop watching", async () => {
  const { host, watchers, call } = open();
  await call({ topics: topicsOf(3) });
  expect(watchers.size).toBe(0);
  const { sessionId } = await call({ sessionEpoch: 0, topics: topicsOf(3) });
  expect(watchers.size).toBe(3);
  await host.clock.advance(180_000);
  expect(watchers.size).toBe(0);
  expect((await call({ sessionId, sessionEpoch: 1 })).errorCode).toBe(ErrorCode.FETCH_SESSION_ID_NOT_FOUND);
});

test("a client gets no session when the slots are taken, or when it would hold too much", () => {
  const { sessions } = open();
  const gets = (topics) => sessions.open(requestOf({ sessionEpoch: 0, topics }), "", false).sessionId > 0;
  expect([
    gets(topicsOf(2000, "x".repeat(30_000))),
    gets(topicsOf(1)),
    gets(topicsOf(1)),
    gets(topicsOf(1)),
  ]).toEqual([false, true, true, false]);
});

test("one user can neither use nor close another's session", () => {
  const { sessions } = open();
  const { sessionId } = sessions.open(requestOf({ sessionEpoch: 0, topics: topicsOf(1) }), "User:a", false);
  expect(sessions.open(requestOf({ sessionId, sessionEpoch: 1 }), "User:b", false)).toBe(
    ErrorCode.FETCH_SESSION_ID_NOT_FOUND,
  );
  sessions.open(requestOf({ sessionId, sessionEpoch: -1 }), "User:b", false);
  expect(sessions.open(requestOf({ sessionId, sessionEpoch: 1 }), "User:a", false).sessionId).toBe(sessionId);
});
