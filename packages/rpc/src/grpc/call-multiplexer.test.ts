import { Server, ServerCredentials } from "@grpc/grpc-js";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { BrokerService, CallService, openTransport, RpcError, serveUnary } from "../index.ts";
import { definitionOf } from "./base/wire.ts";
import { CallMultiplexer } from "./call-multiplexer.ts";

const transport = openTransport(testHost({ clock: systemClock }), parseSettings());
const carriedCalls = vi.spyOn(CallMultiplexer.prototype, "call");
afterAll(() => carriedCalls.mockRestore());

const appending = (partition, records = Buffer.alloc(0)) => ({
  topic: "t",
  partition,
  ownerEpoch: 0,
  expectedOffset: 0,
  records,
  timeoutMs: 0,
});

function dial(port) {
  const channel = transport.connect(`127.0.0.1:${port}`);
  onTestFinished(() => channel.close());
  const append = (partition, { records, timeoutMs = 10_000, signal } = {}) =>
    channel.call(BrokerService.appendOwned, appending(partition, records), timeoutMs, signal);
  return { channel, append };
}

/** Partition 0 is answered at once. Any other waits in `held` until the test answers it. */
async function serve(port = 0) {
  const held = new Map();
  const cancelled = [];
  const handle = ({ partition }, call) => {
    if (partition === 0) return { errorCode: 0 };
    call.onCancel(() => cancelled.push(partition));
    return new Promise((resolve, reject) => held.set(partition, { resolve, reject }));
  };
  const server = await transport.listen("127.0.0.1", port, [serveUnary(BrokerService.appendOwned, handle)]);
  onTestFinished(() => server.close());
  return { server, held, cancelled };
}

async function untilCarried(append) {
  carriedCalls.mockClear();
  await until(async () => (await append(0)) && carriedCalls.mock.calls.length > 0);
  carriedCalls.mockClear();
}

async function open() {
  const served = await serve();
  const client = dial(served.server.port);
  await untilCarried(client.append);
  return { ...served, ...client };
}

test("calls on one stream each get their own reply or failure, in any order", async () => {
  const { append, held } = await open();
  const partitions = Array.from({ length: 500 }, (_, index) => index + 1);
  const outcomes = Promise.all(
    partitions.map((partition) =>
      append(partition, { records: Buffer.alloc(1000) }).then(
        ({ errorCode }) => errorCode,
        ({ failure }) => failure,
      ),
    ),
  );
  await until(() => held.size === partitions.length);
  for (const [partition, { resolve, reject }] of [...held].reverse()) {
    if (partition === 7) reject(new RpcError("invalid", "not this one"));
    else resolve({ errorCode: partition });
  }
  expect(await outcomes).toEqual(partitions.map((partition) => (partition === 7 ? "invalid" : partition)));
  expect(carriedCalls).toHaveBeenCalledTimes(partitions.length);
});

test("a call that times out or is aborted is cancelled at the server, and the others go on", async () => {
  const { append, held, cancelled } = await open();
  const aborter = new AbortController();
  const [aborted, patient] = [append(2, { signal: aborter.signal }), append(3)];
  await expect(append(1, { timeoutMs: 50 })).rejects.toMatchObject({ failure: "deadline" });
  aborter.abort();
  await expect(aborted).rejects.toMatchObject({ failure: "unavailable" });
  await until(() => cancelled.length === 2);
  for (const { resolve } of held.values()) resolve({ errorCode: 3 });
  expect([await patient, cancelled]).toEqual([{ errorCode: 3 }, [1, 2]]);
});

test("a large request gets a call of its own", async () => {
  const { append } = await open();
  expect(await append(0, { records: Buffer.alloc(100_000) })).toEqual({ errorCode: 0 });
  expect(carriedCalls).not.toHaveBeenCalled();
});

test("closing the channel fails its calls, and cancels them at the server", async () => {
  const { channel, append, held, cancelled } = await open();
  const call = append(1);
  await until(() => held.has(1));
  channel.close();
  await expect(call).rejects.toMatchObject({ failure: "unavailable" });
  await until(() => cancelled.includes(1));
});

test("a closing server lets a ready reply leave, and leaves the other calls' outcome unknown", async () => {
  const { server, append, held, cancelled } = await open();
  const outcomes = Promise.allSettled([append(1), append(2)]);
  await until(() => held.size === 2);
  const closing = server.close();
  held.get(1).resolve({ errorCode: 1 });
  await closing;
  expect(await outcomes).toMatchObject([{ value: { errorCode: 1 } }, { reason: { failure: "unavailable" } }]);
  expect(cancelled).toEqual([2]);
});

test("calls to a server that has gone are refused, and are multiplexed again once it is back", async () => {
  const { server, append } = await open();
  await server.close();
  await until(() => append(0).catch(({ failure }) => failure === "refused"));
  await serve(server.port);
  expect(await append(0)).toEqual({ errorCode: 0 });
  await untilCarried(append);
});

test("a release that does not serve the stream gets unary calls", async () => {
  const server = new Server();
  onTestFinished(() => server.forceShutdown());
  server.addService(
    { appendOwned: definitionOf(BrokerService.appendOwned) },
    { appendOwned: ({ request }, reply) => reply(null, { errorCode: request.partition }) },
  );
  const port = await new Promise((resolve) =>
    server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
  );
  const { append } = dial(port);
  for (let partition = 0; partition < 20; partition++)
    expect(await append(partition)).toEqual({ errorCode: partition });
});

test("an unknown method and an unreadable request each fail alone", async () => {
  const { server } = await serve();
  const { path, requestSerialize } = definitionOf(BrokerService.appendOwned);
  const codes = {};
  const stream = dial(server.port).channel.open(CallService.carry, {
    onMessage: ({ replies }) => replies.map(({ id, code }) => Object.assign(codes, { [id]: code })),
    onEnd() {},
  });
  stream.send({
    calls: [
      { id: 1, path: "/no.Such/Method", request: Buffer.alloc(0) },
      { id: 2, path, request: Buffer.of(0x0a, 0xff) },
      { id: 3, path, request: requestSerialize(appending(0)) },
    ],
  });
  await until(() => Object.keys(codes).length === 3);
  expect(codes).toEqual({ 1: 12, 2: 13, 3: 0 });
});
