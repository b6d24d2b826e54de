import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { connect, createServer } from "node:net";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { BrokerService, openTransport, RpcError, serveDuplex } from "../../index.ts";
import { CONNECT_TIMEOUT_MS, definitionOf, KEEPALIVE_TIME_MS, KEEPALIVE_TIMEOUT_MS } from "../base/wire.ts";
import { MessageReader } from "./framing.ts";
import { readInPlace } from "./read-in-place.ts";

const transport = openTransport(testHost({ clock: systemClock }), parseSettings());
const BULK = BrokerService.replicate;
/** Without the flag, grpc-js does all the framing and serializing, as it does in release 0.1.0. */
const STOCK = { ...BULK, isBulk: false };

const request = (brokerId, droppedSlots = []) => ({
  brokerId,
  brokerEpoch: 2 ** 40,
  follows: [],
  droppedSlots,
  progress: [],
  consumedBytes: 0,
  servesConsumers: false,
});

/** Every length of varint, and both sides of a frame's size and of the pool's limits. */
const RECORD_SIZES = [[], [0], [1], [127, 128, 20_000], [16_383], [16_384, 0], [2 ** 21], [5 << 20], [9, 9]];
const RESPONSES = RECORD_SIZES.map((sizes, index) => ({
  updates: sizes.map((size, slot) => ({
    slot,
    records: randomBytes(size),
    highWatermark: 2 ** 40 + index,
    startOffset: index,
    purgedOffset: -1,
    tieredOffset: index,
  })),
  divergences: [
    { slot: index, epoch: -1, endOffset: 7, startAfresh: true, isUncommittedAfter: false, tail: null },
  ],
}));

/** Taken at once, since the buffers are reused, and as text, which is far quicker to compare. */
const snapshot = ({ updates, divergences }) => ({
  updates: updates.map((update) => ({ ...update, records: update.records.toString("base64") })),
  divergences,
});

async function serve(method, handler) {
  const server = await transport.listen("127.0.0.1", 0, [serveDuplex(method, handler)]);
  onTestFinished(server.close);
  return server.port;
}

async function listening(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return server.address().port;
}

function open(method, port) {
  const channel = transport.connect(`127.0.0.1:${port}`);
  onTestFinished(() => channel.close());
  const received = [];
  let sender;
  const ended = new Promise((onEnd) => {
    sender = channel.open(method, { onMessage: (message) => received.push(snapshot(message)), onEnd });
  });
  return { channel, sender, received, ended };
}

function framed(bytes, { flag = 0, length = bytes.length } = {}) {
  const prefix = Buffer.of(flag, 0, 0, 0, 0);
  prefix.writeUInt32BE(length, 1);
  return Buffer.concat([prefix, bytes]);
}

describe.each([
  ["a bulk caller and a bulk server", BULK, BULK],
  ["a grpc-js caller and a bulk server", STOCK, BULK],
  ["a bulk caller and a grpc-js server", BULK, STOCK],
])("%s", (_name, called, served) => {
  it("exchange messages of every size unchanged, on two streams at once", async () => {
    const requests = [];
    const port = await serve(served, (sender) => ({
      onMessage(message) {
        requests.push(message);
        for (const response of RESPONSES) sender.send(response);
      },
      onEnd() {},
    }));
    const large = request(1, [...Array(50_000).keys()]);
    const streams = [open(called, port), open(called, port)];
    // The first round is sent before there is a connection, and the second uses its buffers again.
    for (const round of [1, 2]) {
      for (const { sender } of streams) sender.send(large);
      await until(() => streams.every(({ received }) => received.length === round * RESPONSES.length));
    }
    expect(JSON.stringify(requests)).toBe(JSON.stringify(Array(4).fill(requests[0])));
    expect(requests[0]).toEqual(large);
    for (const { received } of streams) expect(received).toEqual([...RESPONSES, ...RESPONSES].map(snapshot));
  });

  it("pass on a refusal with its text", async () => {
    const refuse = () => {
      throw new RpcError("invalid", "100% übel\nindeed");
    };
    const port = await serve(served, () => ({ onMessage: refuse, onEnd() {} }));
    const { sender, ended } = open(called, port);
    sender.send(request(1));
    expect(await ended).toMatchObject({
      failure: "invalid",
      message: `127.0.0.1:${port}: 100% übel\nindeed`,
    });
  });

  it("both hear that the caller's channel was closed", async () => {
    const events = [];
    const port = await serve(served, () => ({
      onMessage: () => events.push("message"),
      onEnd: () => events.push("end"),
    }));
    const { channel, sender, ended } = open(called, port);
    sender.send(request(1));
    await until(() => events.length === 1);
    channel.close();
    expect(await ended).toMatchObject({ failure: "unavailable" });
    await until(() => events.length === 2);
    expect(events).toEqual(["message", "end"]);
  });
});

describe.each([
  ["is compressed", framed(Buffer.of(1), { flag: 1 })],
  ["is over the limit", framed(Buffer.alloc(0), { length: 2 ** 32 - 1 })],
  ["cannot be decoded", framed(Buffer.of(0x1a, 0x7f))],
])("a message that %s", (problem, bytes) => {
  it("ends the stream at the server, before its handler sees it", async () => {
    const events = [];
    const port = await serve(BULK, () => ({
      onMessage: () => events.push("message"),
      onEnd: () => events.push("end"),
    }));
    const session = connectHttp2(`http://127.0.0.1:${port}`);
    onTestFinished(() => session.destroy());
    const { path, requestSerialize } = definitionOf(BULK);
    const stream = session.request({ ":method": "POST", ":path": path, "content-type": "application/grpc" });
    stream.resume().write(Buffer.concat([bytes, framed(requestSerialize(request(1)))]));
    const [trailers] = await once(stream, "trailers");
    expect(decodeURI(trailers["grpc-message"])).toContain(problem);
    expect(events).toEqual(["end"]);
  });

  it("ends the stream at the caller", async () => {
    const server = createHttp2Server().on("stream", (stream) => {
      stream.on("error", () => stream.destroy()).respond();
      stream.write(bytes);
    });
    const { ended, received } = open(BULK, await listening(server));
    expect((await ended).message).toContain(problem);
    expect(received).toEqual([]);
  });
});

describe("a bulk caller", () => {
  function useFakeTimeouts() {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
  }

  it("is told that a closed port refused it", async () => {
    const server = await transport.listen("127.0.0.1", 0, []);
    await server.close();
    expect(await open(BULK, server.port).ended).toMatchObject({ failure: "refused" });
  });

  it("is told when the server lacks the method", async () => {
    const server = await transport.listen("127.0.0.1", 0, []);
    onTestFinished(server.close);
    expect((await open(BULK, server.port).ended).message).toContain("does not implement");
  });

  it("gives up a connection that gets no answer, and closes it", async () => {
    const silent = createServer();
    const port = await listening(silent);
    useFakeTimeouts();
    const { ended } = open(BULK, port);
    const [socket] = await once(silent, "connection");
    await once(socket, "data");
    const closed = new Promise((resolve) => socket.on("error", resolve).on("close", resolve));
    vi.advanceTimersByTime(CONNECT_TIMEOUT_MS);
    expect((await ended).message).toContain("no connection was made in time");
    await closed;
  });

  it("keeps a stream whose server answers pings, and ends it once the server is silent", async () => {
    const server = createHttp2Server().on("stream", (stream) => stream.on("error", () => stream.destroy()));
    const target = await listening(server);
    let upstream;
    const proxy = createServer((socket) => {
      upstream = connect(target, "127.0.0.1");
      for (const end of [socket, upstream]) end.on("error", () => end.destroy());
      socket.pipe(upstream).pipe(socket);
      onTestFinished(() => void upstream.destroy());
    });
    const port = await listening(proxy);
    useFakeTimeouts();
    const { ended, received } = open(BULK, port);
    const [stream] = await once(server, "stream");
    stream.respond();
    for (let pings = 1; pings <= 4; pings++) {
      vi.advanceTimersByTime(KEEPALIVE_TIME_MS);
      await once(stream.session, "ping");
      // A message that is sent after the ping's answer shows that the answer has arrived.
      await new Promise(setImmediate);
      stream.write(framed(Buffer.alloc(0)));
      while (received.length < pings) await new Promise(setImmediate);
    }
    upstream.unpipe();
    vi.advanceTimersByTime(KEEPALIVE_TIME_MS + KEEPALIVE_TIMEOUT_MS);
    expect((await ended).message).toContain("did not answer a ping");
  });
});

it("messages are put together however their bytes are cut", () => {
  const messages = [0, 1, 5, 4096, 0, 9000, 3].map((size) => randomBytes(size));
  const bytes = Buffer.concat(messages.map((message) => framed(message)));
  for (const step of [1, 2, 3, 4, 5, 6, 7, 4096, 4101, bytes.length]) {
    const seen = [];
    const reader = new MessageReader({
      deserialize: (message) => message.toString("hex"),
      onMessage: (message) => seen.push(message),
      onMalformed: (problem) => seen.push(problem),
    });
    const chunk = Buffer.alloc(step + 10);
    for (let at = 0; at < bytes.length; at += step) reader.push(chunk, bytes.copy(chunk, 0, at, at + step));
    expect(seen).toEqual(messages.map((message) => message.toString("hex")));
  }
});

it("this version of Node lets a stream be read in place", async () => {
  const body = randomBytes(300_000);
  const server = createHttp2Server((_request, response) => response.end(body));
  const session = connectHttp2(`http://127.0.0.1:${await listening(server)}`);
  onTestFinished(() => session.destroy());
  await once(session, "connect");
  const stream = session.request();
  const chunks = [];
  expect(readInPlace(stream, (chunk, bytes) => chunks.push(Buffer.from(chunk.subarray(0, bytes))))).toBe(
    true,
  );
  await once(stream.resume(), "end");
  expect(Buffer.concat(chunks).equals(body)).toBe(true);
});
