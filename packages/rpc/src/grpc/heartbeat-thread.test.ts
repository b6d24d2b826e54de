import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { expect, it, onTestFinished } from "vitest";
import { ControllerService, openTransport, serveUnary } from "../index.ts";

const method = ControllerService.brokerHeartbeat;
const request = { brokerId: 3, brokerEpoch: 2 ** 40, sessionTimeoutMs: 1750 };
const transport = openTransport(testHost({ clock: systemClock }), parseSettings());

async function listen(port = 0) {
  const received = [];
  const route = serveUnary(method, (heartbeat) => {
    received.push(heartbeat);
    return {};
  });
  const server = await transport.listen("127.0.0.1", port, [route]);
  onTestFinished(server.close);
  return { server, received };
}

function start(port) {
  const timer = transport.startHeartbeat({ address: `127.0.0.1:${port}`, method, request, intervalMs: 10 });
  onTestFinished(timer.cancel);
}

it("heartbeats reach a server, and its successor at the same address", async () => {
  const { server, received } = await listen();
  start(server.port);
  await until(() => received.length > 2, 30_000);
  expect(received[0]).toEqual(request);
  await server.close();
  const next = await listen(server.port);
  await until(() => next.received.length > 2, 30_000);
});

it("heartbeats are sent while the event loop is blocked", async () => {
  const { server, received } = await listen();
  start(server.port);
  await until(() => received.length > 0, 30_000);
  const before = received.length;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  // A timer on this loop could send only one for each turn.
  for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
  expect(received.length - before).toBeGreaterThan(5);
});
