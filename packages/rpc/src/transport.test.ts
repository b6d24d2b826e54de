import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { afterEach, describe, expect, it } from "vitest";
import {
  BrokerService,
  EnvelopeService,
  openTransport,
  RpcError,
  serveDuplex,
  serveEnvelope,
  serveUnary,
} from "./index.ts";
import { MemoryNetwork } from "./testing.ts";

const host = testHost({ clock: systemClock });
const network = new MemoryNetwork(systemClock);
const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0)) await cleanUp();
});

const read = { topic: "t", partition: 1, ownerEpoch: 2, offset: 2 ** 40, maxBytes: 3 };
const message = (brokerId) => ({
  brokerId,
  brokerEpoch: 0,
  follows: [],
  droppedSlots: [],
  progress: [],
  consumedBytes: 0,
});
const echoRead = serveUnary(BrokerService.readOwned, ({ offset }) => ({
  errorCode: 0,
  records: Buffer.from("abc"),
  highWatermark: offset,
  logEndOffset: -1,
}));

describe.each([
  ["gRPC", () => openTransport(host, parseSettings())],
  ["the memory network", () => network.attach(host)],
])("%s", (_name, open) => {
  async function serve(routes, port = 0) {
    const server = await open().listen("127.0.0.1", port, routes);
    const address = `127.0.0.1:${server.port}`;
    const channel = open().connect(address);
    cleanUps.push(() => channel.close(), server.close);
    return { server, address, channel };
  }

  it("carries 64-bit offsets and bytes both ways", async () => {
    const { channel } = await serve([echoRead]);
    expect(await channel.call(BrokerService.readOwned, read, 5000)).toEqual({
      errorCode: 0,
      records: Buffer.from("abc"),
      highWatermark: 2 ** 40,
      logEndOffset: -1,
    });
  });

  it("tells a closed port from an open one, and reaches a restarted server on the first try", async () => {
    const { server, address, channel } = await serve([echoRead]);
    expect(await open().probe(address, 5000)).toBe("open");
    await server.close();
    expect(await open().probe(address, 5000)).toBe("refused");
    await expect(channel.call(BrokerService.readOwned, read, 5000)).rejects.toMatchObject({
      failure: "refused",
    });
    await serve([echoRead], server.port);
    await expect(channel.call(BrokerService.readOwned, read, 5000)).resolves.toMatchObject({ errorCode: 0 });
  });

  it("ends a call at its deadline, and tells the handler", async () => {
    let isCancelled = false;
    const hang = (_request, call) =>
      new Promise(() =>
        call.onCancel(() => {
          isCancelled = true;
        }),
      );
    const { channel } = await serve([echoRead, serveUnary(BrokerService.describeLogEnds, hang)]);
    await channel.call(BrokerService.readOwned, read, 5000);
    await expect(channel.call(BrokerService.describeLogEnds, { replicas: [] }, 500)).rejects.toMatchObject({
      failure: "deadline",
    });
    await until(() => isCancelled);
  });

  it("drops an envelope that comes after its deadline, unhandled, and warns once of the clocks", async () => {
    let handled = 0;
    const warnings = [];
    const logger = { warn: (message) => warnings.push(message) };
    const { channel } = await serve([
      serveEnvelope({ clock: systemClock, logger }, () => ({ body: Buffer.of(++handled), position: null })),
    ]);
    const origin = { principal: "", clientAddress: "", clientId: "" };
    const send = (deadlineMs) =>
      channel.call(
        EnvelopeService.forward,
        { apiKey: 26, apiVersion: 0, body: Buffer.alloc(0), ...origin, deadlineMs, fence: null },
        5000,
      );
    for (const lateMs of [1, 5000])
      await expect(send(Date.now() - lateMs)).rejects.toMatchObject({ failure: "deadline" });
    expect(warnings).toEqual([expect.stringContaining("clocks differ")]);
    expect((await send(Date.now() + 60_000)).body).toEqual(Buffer.of(1));
  });

  it("streams in order, and lets the sender reuse a buffer at once", async () => {
    const scratch = Buffer.alloc(100_000);
    const reply = (sender) => ({
      onEnd() {},
      onMessage({ brokerId }) {
        const update = { slot: 0, records: scratch.fill(brokerId), highWatermark: 0, startOffset: 0 };
        sender.send({ updates: [update], divergences: [] });
        scratch.fill(255);
      },
    });
    const { channel } = await serve([serveDuplex(BrokerService.replicate, reply)]);
    const seen = [];
    const stream = channel.open(BrokerService.replicate, {
      onMessage: ({ updates }) => seen.push(updates[0].records.at(-1)),
      onEnd() {},
    });
    const sent = Array.from({ length: 100 }, (_, index) => index);
    for (const id of sent) stream.send(message(id));
    await until(() => seen.length === sent.length);
    expect(seen).toEqual(sent);
  });

  it.each(["client", "server", "listener"])("tells the other side when the %s closes", async (closer) => {
    const ended = [];
    let serverSide;
    const accept = (sender) => {
      serverSide = sender;
      return { onMessage() {}, onEnd: () => ended.push("server") };
    };
    const { server, channel } = await serve([serveDuplex(BrokerService.replicate, accept)]);
    const stream = channel.open(BrokerService.replicate, {
      onMessage() {},
      onEnd: () => ended.push("client"),
    });
    stream.send(message(1));
    await until(() => serverSide);
    await { client: stream, server: serverSide, listener: server }[closer].close();
    const expected = { client: ["server"], server: ["client"], listener: ["client", "server"] }[closer];
    await until(() => ended.length === expected.length);
    expect(ended.sort()).toEqual(expected);
  });

  it("passes on a handler's refusal of a stream", async () => {
    const refuse = () => {
      throw new RpcError("invalid", "not you");
    };
    const { channel } = await serve([serveDuplex(BrokerService.replicate, refuse)]);
    const error = await new Promise((onEnd) =>
      channel.open(BrokerService.replicate, { onMessage() {}, onEnd }).send(message(1)),
    );
    expect(error).toMatchObject({ failure: "invalid", message: expect.stringContaining("not you") });
  });
});
