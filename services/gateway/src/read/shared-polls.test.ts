import { setImmediate } from "node:timers/promises";
import { ErrorCode } from "@millrace/protocol";
import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { KafkaClient } from "../kafka/client.ts";
import { SharedPolls } from "./shared-polls.ts";

function setUp() {
  const host = testHost({ seed: 1 });
  const polls = [];
  const send = (_broker, _api, { topics }, { origin, signal }) =>
    new Promise((resolve, reject) => {
      const asked = topics.flatMap(({ partitions }) =>
        partitions.map((at) => `${at.partition}@${at.fetchOffset}`),
      );
      const answer = (...partitions) => resolve({ errorCode: 0, responses: [{ topic: "t", partitions }] });
      polls.push({ principal: origin.principal, asked, signal, answer, reject });
    });
  const cluster = { host, brokers: { send } };
  const sharedPolls = new SharedPolls(new AbortController().signal);
  const wait = (offsets: number[], principal = "User:a") => {
    const aborter = new AbortController();
    const client = new KafkaClient(
      cluster,
      { principal, clientAddress: "127.0.0.1", clientId: "" },
      aborter.signal,
    );
    const positions = offsets.map((offset, partition) => ({ topic: "t", partition, offset }));
    const reader = { aborter, outcome: undefined as unknown };
    sharedPolls.wait(client, { brokerId: 1, committedOnly: false, positions }).then(
      (fetched) => Object.assign(reader, { outcome: [...fetched.keys()] }),
      (error) => Object.assign(reader, { outcome: error }),
    );
    return reader;
  };
  const open = () => polls.filter(({ signal }) => !signal.aborted);
  return { clock: host.clock, polls, open, wait };
}

const withRecords = (partitionIndex: number) => ({
  partitionIndex,
  errorCode: ErrorCode.NONE,
  records: Buffer.of(1),
});

test("a caller's readers share one poll, which ends with the last of them, and other callers have their own", async () => {
  const { clock, open, wait } = setUp();
  const readers = Array.from({ length: 100 }, () => wait([5]));
  wait([5], "User:b");
  expect(open().map(({ principal }) => principal)).toEqual(["User:a", "User:b"]);
  for (const { aborter } of readers.slice(1)) aborter.abort();
  expect(open()).toHaveLength(2);
  readers[0].aborter.abort();
  await setImmediate();
  expect([open().length, clock.pendingTimers]).toEqual([1, 0]);
});

test("a poll grows to cover a new partition, and new records wake only the readers that it concerns", async () => {
  const { clock, polls, open, wait } = setUp();
  const [narrow, wide] = [wait([5]), wait([5, 7])];
  await clock.advance(100);
  expect(open().map(({ asked }) => asked)).toEqual([["0@5", "1@7"]]);
  open()[0].answer(withRecords(1));
  await setImmediate();
  expect([narrow.outcome, wide.outcome, polls.at(-1).asked]).toEqual([undefined, ["t-1"], ["0@5"]]);
});

test("a reader is never handed what was fetched for another offset", async () => {
  const { polls, wait } = setUp();
  const [level, ahead, behind] = [wait([5]), wait([9]), wait([2])];
  polls[0].answer(withRecords(0));
  await setImmediate();
  expect([level.outcome, ahead.outcome, behind.outcome]).toEqual([["t-0"], [], undefined]);
  expect(polls[1].asked).toEqual(["0@2"]);
});

test("a failed poll fails all of its readers", async () => {
  const { polls, wait } = setUp();
  const readers = [wait([5]), wait([5])];
  polls[0].reject("gone");
  await setImmediate();
  expect([readers.map(({ outcome }) => outcome), polls.length]).toEqual([["gone", "gone"], 1]);
});
