import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { expect, onTestFinished, test } from "vitest";
import { EnvelopeStream, openTransport, RpcError, serveEnvelopeStream } from "./index.ts";

const host = testHost({ clock: systemClock });
const transport = openTransport(host, parseSettings());

async function setUp(maxOpen?: number) {
  const [held, cancelled] = [new Map(), []];
  const route = serveEnvelopeStream(
    host,
    ({ body }, call) => {
      const text = String(body);
      if (text === "invalid" || text === "refused") throw new RpcError(text, "no");
      if (!text.startsWith("hold")) return { body, position: null };
      call.onCancel(() => cancelled.push(text));
      return new Promise((resolve) => held.set(text, () => resolve({ body, position: null })));
    },
    maxOpen,
  );
  const server = await transport.listen("127.0.0.1", 0, [route]);
  const channel = transport.connect(`127.0.0.1:${server.port}`);
  onTestFinished(() => {
    channel.close();
    return server.close();
  });
  const stream = new EnvelopeStream(systemClock, channel);
  const send = (text, { timeoutMs = 30_000, deadlineMs = Date.now() + 30_000, signal = undefined } = {}) => {
    const origin = { principal: "", clientAddress: "", clientId: "" };
    const envelope = {
      apiKey: 0,
      apiVersion: 0,
      body: Buffer.from(text),
      ...origin,
      deadlineMs,
      fence: null,
    };
    return stream.call(envelope, timeoutMs, signal).then(
      ({ body }) => String(body),
      ({ failure }) => failure,
    );
  };
  return { route, server, held, cancelled, send };
}

test("an envelope that waits or fails holds up no other, and a late one is dropped", async () => {
  const { held, send } = await setUp();
  const slow = send("hold");
  expect(
    await Promise.all([send("invalid"), send("refused"), send("late", { deadlineMs: 1 }), send("a")]),
  ).toEqual(["invalid", "unavailable", "deadline", "a"]);
  held.get("hold")();
  expect(await slow).toBe("hold");
});

test("the handler learns of a caller that cancels or times out", async () => {
  const { cancelled, send } = await setUp();
  const aborter = new AbortController();
  const outcomes = [send("hold 1", { signal: aborter.signal }), send("hold 2", { timeoutMs: 10 })];
  aborter.abort();
  expect(await Promise.all(outcomes)).toEqual(["unavailable", "deadline"]);
  await until(() => cancelled.length === 2);
  expect(cancelled).toEqual(["hold 1", "hold 2"]);
});

test("a broken stream leaves its envelopes in doubt, and the next one opens another", async () => {
  const { route, server, held, cancelled, send } = await setUp();
  const lost = send("hold");
  await until(() => held.size === 1);
  await server.close();
  expect([await lost, cancelled]).toEqual(["unavailable", ["hold"]]);
  await until(async () => (await send("a")) === "refused");
  const again = await transport.listen("127.0.0.1", server.port, [route]);
  expect(await send("b").finally(again.close)).toBe("b");
});

test("a full stream rejects envelopes until one has been answered", async () => {
  const { held, send } = await setUp(2);
  const [first] = [send("hold 1"), send("hold 2")];
  expect(await send("a")).toBe("unavailable");
  held.get("hold 1")();
  expect([await first, await send("a")]).toEqual(["hold 1", "a"]);
});
