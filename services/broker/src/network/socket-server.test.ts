import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect as connectTls } from "node:tls";
import { parseSettings } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { makeCertificate } from "@millrace/security/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { openSocketServer } from "./socket-server.ts";

const MIB = 1024 * 1024;

/** Answers each frame with as many bytes as its first four ask for. */
function answering(_peer, channel) {
  return {
    maxFrameBytes: 100 * MIB,
    isBusy: false,
    isMuted: false,
    offer(frame) {
      channel.send([Buffer.alloc(frame.readInt32BE(0))]);
      return true;
    },
    abortWaits() {},
    closeWhenIdle: () => channel.end(),
    onClose() {},
  };
}

function request(size, replyBytes = 1) {
  const frame = Buffer.alloc(4 + size);
  frame.writeInt32BE(size);
  frame.writeInt32BE(replyBytes, 4);
  return frame;
}

async function open(given = {}, isServing = true) {
  const host = testHost();
  const network = await openSocketServer(
    host,
    parseSettings({ listeners: "PLAINTEXT://127.0.0.1:0", ...given }),
  );
  if (isServing) network.serve(answering);
  const { port } = network.listeners[0];
  const sockets = [];
  onTestFinished(async () => {
    for (const socket of sockets) socket.destroy();
    await network.close();
    expect(host.clock.pendingTimers).toBe(0);
  });
  const metric = (name, reason) =>
    host.metrics.samples(`millrace_broker_${name}`).find(({ labels }) => labels.reason === reason)?.value ??
    0;
  const dial = (tls) => {
    const socket = tls ? connectTls({ port, host: "127.0.0.1", ...tls }) : connect(port, "127.0.0.1");
    sockets.push(socket.on("error", () => {}));
    return socket;
  };
  return { host, network, port, metric, dial };
}

const closed = (socket) => socket.closed || new Promise((resolve) => socket.on("close", resolve).resume());

function ask(socket, size = 4) {
  socket.write(request(size));
  return once(socket, "data");
}

test("no client is served before the broker says so", async () => {
  const socket = (await open({}, false)).dial();
  socket.write(request(4));
  await closed(socket);
  expect(socket.bytesRead).toBe(0);
});

test("a port in use gets one clear line", async () => {
  const { port } = await open();
  await expect(open({ listeners: `PLAINTEXT://127.0.0.1:${port}` })).rejects.toThrow(
    `listeners: 127.0.0.1:${port} is already in use.`,
  );
});

test.each([
  { "max.connections": 2 },
  { "max.connections.per.ip": 2 },
  { "max.connections.per.ip": 0, "max.connections.per.ip.overrides": "127.0.0.1:2" },
  { "max.connections.per.ip": 0, "max.connections.per.ip.overrides": "localhost:2" },
])("with %o a third connection is closed, until one of the two has gone", async (given) => {
  const { dial, metric } = await open(given);
  const two = [dial(), dial()];
  await Promise.all(two.map((socket) => ask(socket)));
  await closed(dial());
  expect(metric("connections_closed_total", "limit")).toBe(1);
  two[0].destroy();
  await until(() => metric("connections") === 1);
  await ask(dial());
});

test("a silent connection is closed after connections.max.idle.ms, and one in use is not", async () => {
  const { host, dial, metric } = await open({ "connections.max.idle.ms": 10_000 });
  const [silent, active] = [dial(), dial()];
  await Promise.all([ask(silent), ask(active)]);
  await host.clock.advance(8000);
  await ask(active);
  await host.clock.advance(4000);
  await closed(silent);
  await ask(active);
  expect(metric("connections_closed_total", "idle")).toBe(1);
});

describe.each([true, false])("with socket.zero.copy.enable=%s", (isZeroCopy) => {
  const small = { "socket.zero.copy.enable": isZeroCopy, "queued.max.request.bytes": 2 * MIB };

  test("requests that are each larger than the shared memory all get through", async () => {
    const { dial, metric } = await open(small);
    await Promise.all([1, 2, 3, 4].map(() => ask(dial(), 6 * MIB)));
    await until(() => metric("network_memory_bytes") === 0);
  });

  test("senders that stop half way delay no small request, and are closed to let a large one in", async () => {
    const { host, dial, metric } = await open(small);
    for (const _ of [1, 2, 3]) dial().write(request(50 * MIB).subarray(0, 3 * MIB));
    await until(() => metric("network_memory_bytes") >= 3 * MIB);
    await ask(dial(), 60_000);

    let isAnswered = false;
    // This clock may outrun the sockets, and so make a healthy client look stalled. Clients then try again.
    const askLarge = () =>
      ask(dial(), 2 * MIB).then(() => {
        isAnswered = true;
      }, askLarge);
    askLarge();
    await until(async () => {
      await host.clock.advance(1000);
      return isAnswered && metric("connections_closed_total", "stalled") > 0;
    });
  });

  test("many clients that send a little of a large request and stop are closed within seconds, not one by one", async () => {
    const { host, dial, metric } = await open(small);
    for (let i = 0; i < 100; i++) dial().write(request(MIB).subarray(0, 20_000));
    await until(() => metric("network_memory_bytes") >= 2 * MIB && metric("connections") === 100);
    await ask(dial());
    await host.clock.advance(7000);
    await until(() => metric("network_memory_bytes") < 2 * MIB);
    await ask(dial(), 6 * MIB);
  });

  test("a client that stops reading holds bounded memory, and gets everything once it reads again", async () => {
    const { dial, metric } = await open({ "socket.zero.copy.enable": isZeroCopy });
    const socket = dial();
    socket.end(Buffer.concat(Array.from({ length: 500 }, () => request(1000, 100_000))));
    await until(() => metric("network_memory_bytes") > 256 * 1024);
    await ask(dial());
    expect(metric("network_memory_bytes")).toBeLessThan(MIB);
    await closed(socket);
    expect(socket.bytesRead).toBe(500 * 100_000);
  });
});

test("many clients that ask for large replies and read none hold bounded memory, and small replies still leave", async () => {
  const { dial, metric } = await open({ "queued.max.request.bytes": 2 * MIB });
  for (let i = 0; i < 20; i++) dial().write(request(4, 50 * MIB));
  await until(() => metric("connections_closed_total", "stalled") >= 15);
  expect(metric("network_memory_bytes")).toBeLessThan(300 * MIB);
  await ask(dial());
});

describe("socket.send.buffer.bytes", () => {
  /** What the kernel has taken of a large reply that nobody reads. */
  async function bufferedBytes(bytes) {
    const { dial, port } = await open({ "socket.send.buffer.bytes": bytes });
    const socket = dial().pause();
    socket.write(request(4, 16 * MIB));
    const local = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
    const queued = () =>
      readFileSync("/proc/net/tcp", "utf8")
        .split("\n")
        .map((line) => line.trim().split(/\s+/))
        .filter(([, address, , state]) => address?.endsWith(local) && state === "01")
        .map((fields) => Number.parseInt(fields[4], 16))[0];
    await until(() => queued() > 64 * 1024 || (bytes > 0 && queued() > 0));
    return queued();
  }

  test.runIf(process.platform === "linux")("bounds what the kernel holds for a client", async () => {
    expect(await bufferedBytes(16 * 1024)).toBeLessThan(100 * 1024);
    expect(await bufferedBytes(-1)).toBeGreaterThan(100 * 1024);
  });

  test("warns when it is given and cannot be set", async () => {
    const warnings = async (given) =>
      (await open({ "socket.zero.copy.enable": false, ...given })).host.logs.map(({ msg }) => msg);
    expect(await warnings({})).toEqual([]);
    expect(await warnings({ "socket.send.buffer.bytes": 4096 })).toEqual([
      expect.stringContaining("socket.send.buffer.bytes: the system sizes the buffers of PLAINTEXT"),
    ]);
  });
});

describe.each([0, 2])("over TLS with num.network.threads=%i", (threads) => {
  const hasThreads = threads > 0 && process.platform === "linux";

  async function openTls(given = {}) {
    const folder = mkdtempSync(join(tmpdir(), "millrace-tls-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const store = join(folder, "store.pem");
    const issue = (name) => {
      const { key, cert } = makeCertificate(folder, name, `/CN=${name}`);
      writeFileSync(store, Buffer.concat([readFileSync(key), readFileSync(cert)]));
      return { ca: readFileSync(cert) };
    };
    const first = issue("first");
    return {
      issue,
      first,
      ...(await open({
        listeners: "SSL://127.0.0.1:0",
        "ssl.keystore.location": store,
        "num.network.threads": threads,
        ...given,
      })),
    };
  }

  test("a new certificate is used with no restart, and open connections go on", async () => {
    const { host, dial, issue, first } = await openTls();
    const old = dial(first);
    await ask(old, MIB);
    const second = issue("second");
    await host.clock.advance(5000);
    await until(() => host.logs.some(({ msg }) => msg.includes("Reloaded")));
    await ask(dial(second));
    await ask(old);
  });

  test("a handshake that trickles is cut off, and one that is no TLS is refused", async () => {
    const { host, dial, metric, first } = await openTls();
    const [slow, wrong] = [dial(), dial()];
    slow.write(Buffer.of(0x16, 0x03));
    wrong.write(request(100));
    await closed(wrong);
    await ask(dial(first));
    await host.clock.advance(10_000);
    await closed(slow);
    expect(metric("connections_closed_total", "handshake")).toBe(2);
  });

  test("threads start with connections, up to the limit, and a closed connection frees its slot", async () => {
    const { dial, metric, first } = await openTls({ "max.connections": 3 });
    expect(metric("network_threads")).toBe(0);
    const three = [dial(first), dial(first), dial(first)];
    await Promise.all(three.map((socket) => ask(socket)));
    expect(metric("network_threads")).toBe(hasThreads ? 2 : 0);
    await closed(dial(first));
    expect(metric("connections_closed_total", "limit")).toBe(1);
    three[0].destroy();
    await until(() => metric("connections") === 2);
    await ask(dial(first));
  });

  test("requests and replies of every size keep their bytes and order, on more connections than blocks", async () => {
    const { network, dial, first, metric } = await openTls({ "queued.max.request.bytes": 8 * MIB });
    network.serve((peer, channel) => ({
      ...answering(peer, channel),
      offer(frame) {
        channel.send([Buffer.from(frame)]);
        return true;
      },
    }));
    const sizes = [4, 16_380, 300_000, 9, MIB, 70_000, 2 * MIB, 5];
    const echo = async (seed) => {
      const bodies = sizes.map((size, i) => Buffer.alloc(size, `${seed} ${i};`));
      const socket = dial(first);
      socket.end(Buffer.concat(bodies.flatMap((body) => [request(body.length).subarray(0, 4), body])));
      return Buffer.concat(await socket.toArray()).equals(Buffer.concat(bodies));
    };
    expect(await Promise.all(Array.from({ length: 20 }, (_, seed) => echo(seed)))).not.toContain(false);
    await until(() => metric("network_memory_bytes") === 0 && metric("connections") === 0);
  });

  test("a client that sends on and reads nothing holds bounded memory, and gets everything once it reads", async () => {
    const { dial, metric, first } = await openTls();
    const socket = dial(first);
    socket.end(Buffer.concat(Array.from({ length: 300 }, () => request(100_000, 100_000))));
    await until(() => metric("network_memory_bytes") > 256 * 1024);
    await ask(dial(first));
    expect(metric("network_memory_bytes")).toBeLessThan(4 * MIB);
    await closed(socket);
    expect(socket.bytesRead).toBe(300 * 100_000);
  });

  test("half a request counts against the broker's memory, and its sender is closed when that runs out", async () => {
    const { host, dial, metric, first } = await openTls({ "queued.max.request.bytes": 256 * 1024 });
    const socket = dial(first);
    socket.write(request(MIB).subarray(0, 300_000));
    await until(() => metric("network_memory_bytes") >= 300_000);
    await host.clock.advance(7000);
    await closed(socket);
    expect(metric("connections_closed_total", "stalled")).toBe(1);
  });

  test("stopping lets a reply that is under way leave", async () => {
    const { network, dial, first, metric } = await openTls();
    const socket = dial(first);
    socket.write(request(4, 16 * MIB));
    await until(() => metric("network_memory_bytes") >= 16 * MIB);
    await Promise.all([network.close(), closed(socket)]);
    expect(socket.bytesRead).toBe(16 * MIB);
  });

  test.runIf(hasThreads).each(["serving", "starting"])(
    "a thread that dies while %s closes its connections, and is replaced",
    async (when) => {
      const { host, dial, metric, first } = await openTls({ "max.connections": 1 });
      const started = once(process, "worker");
      const socket = dial(first);
      const [worker] = await started;
      if (when === "serving") {
        await ask(socket);
        socket.write(request(4, 16 * MIB));
        socket.pause();
        await until(() => metric("network_memory_bytes") >= 16 * MIB);
      }
      await worker.terminate();
      await closed(socket);
      await until(() => metric("connections") === 0 && metric("network_memory_bytes") === 0);
      expect(host.logs.filter(({ msg }) => msg.includes("A network thread failed"))).toHaveLength(1);
      await ask(dial(first));
    },
  );
});
