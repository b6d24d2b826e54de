import { expect, test } from "vitest";
import {
  defineApi,
  ErrorCode,
  errorName,
  HandlerTable,
  Heartbeat,
  isRetriable,
  Metadata,
  randomUuid,
  serveBody,
  toErrorCode,
} from "./index.ts";

const heartbeat = defineApi(Heartbeat, { versions: [1, 3], access: "open" }, (_, context) => ({
  errorCode: context.code,
}));
const metadata = defineApi(Metadata, { versions: [0, 12], access: "open" }, async () => ({
  controllerId: 5,
}));

test("a table offers exactly the versions of its handlers", () => {
  const table = new HandlerTable([heartbeat, metadata]);
  expect(table.apiVersions).toEqual([
    { apiKey: 3, minVersion: 0, maxVersion: 12 },
    { apiKey: 12, minVersion: 1, maxVersion: 3 },
  ]);
  expect([0, 1, 3, 4].map((version) => table.lookup(12, version))).toEqual([
    undefined,
    heartbeat,
    heartbeat,
    undefined,
  ]);
  expect(table.lookup(999, 0)).toBeUndefined();
});

test("a second handler, or a version with no codec, is refused", () => {
  expect(() => new HandlerTable([heartbeat, heartbeat])).toThrow("Heartbeat has two handlers");
  expect(() => defineApi(Heartbeat, { versions: [0, 9], access: "open" }, () => ({}))).toThrow("no codec");
});

test("a handler that answers at once costs no promise", async () => {
  expect(serveBody(heartbeat, 1, Heartbeat.request.encode({}, 1), { code: 27 })).toEqual(
    Buffer.from("00000000001b", "hex"),
  );
  const later = await serveBody(metadata, 1, Metadata.request.encode({}, 1), {});
  expect(Metadata.response.decode(later, 1).controllerId).toBe(5);
});

test("error codes have Kafka's names and retry rules", () => {
  expect([errorName(6), isRetriable(6), isRetriable(ErrorCode.TOPIC_AUTHORIZATION_FAILED)]).toEqual([
    "NOT_LEADER_OR_FOLLOWER",
    true,
    false,
  ]);
  expect([toErrorCode(6), toErrorCode(9999)]).toEqual([6, -1]);
});

test("a new id is never zero and never starts with a dash", () => {
  const fills = [0, 0xf8, 1];
  expect(randomUuid({ bytes: (length) => Buffer.alloc(length, fills.shift()) })).toBe(
    "AQEBAQEBAQEBAQEBAQEBAQ",
  );
});
