import { encodeRequest, Produce } from "@millrace/protocol";
import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { Dispatcher } from "./dispatcher.ts";

test("the time that a request took on I/O threads counts against request_percentage", async () => {
  const quotas = { record: (key, _caller, amount) => (key === "request_percentage" ? amount : 0) };
  const dispatcher = new Dispatcher({ host: testHost(), quotas });
  const throttles = [];
  const context = dispatcher.createContext({ isInternal: false }, { throttle: (ms) => throttles.push(ms) });
  const handle = async () => {
    await Promise.resolve();
    context.threadMs += 40;
    return {};
  };
  const body = encodeRequest(Produce, 11, { acks: 1, timeoutMs: 1000, topicData: [] });
  expect(await dispatcher.run({ api: Produce, handle }, 11, body, context)).toEqual({ throttleTimeMs: 40 });
  expect(throttles).toEqual([40]);
});
