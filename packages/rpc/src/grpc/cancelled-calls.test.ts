import { setMaxListeners } from "node:events";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { expect, it, onTestFinished } from "vitest";
import { EnvelopeService, openTransport, serveUnary } from "../index.ts";

it("1,100 calls that are cancelled at once leave the other calls of their connection alone", async () => {
  const transport = openTransport(testHost({ clock: systemClock }), parseSettings());
  const replies = [];
  let cancelled = 0;
  const route = serveUnary(EnvelopeService.forward, (_request, call) => {
    call.onCancel(() => cancelled++);
    return new Promise((resolve) => replies.push(resolve));
  });
  const server = await transport.listen("127.0.0.1", 0, [route]);
  const channel = transport.connect(`127.0.0.1:${server.port}`);
  onTestFinished(async () => {
    channel.close();
    await server.close();
  });
  const call = (signal) => channel.call(EnvelopeService.forward, {}, 60_000, signal);
  const aborter = new AbortController();
  setMaxListeners(0, aborter.signal);
  const kept = call(undefined).catch((error) => error);
  const cancelledError = Array.from({ length: 1100 }, () => call(aborter.signal));
  await until(() => replies.length === 1101);

  aborter.abort();
  expect((await Promise.allSettled(cancelledError)).every(({ status }) => status === "rejected")).toBe(true);
  await until(() => cancelled > 500);
  replies[0]({ body: Buffer.from("kept") });
  expect(await kept).toMatchObject({ body: Buffer.from("kept") });
});
