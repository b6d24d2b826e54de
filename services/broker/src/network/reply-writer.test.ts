import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { testHost, until } from "@millrace/runtime/testing";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { MemoryPool } from "./memory-pool.ts";
import { ReplyWriter } from "./reply-writer.ts";
import { loadSocketCalls } from "./socket/socket-handle.ts";

const MIB = 1024 * 1024;
const content = randomBytes(16 * MIB);
const folder = mkdtempSync(join(tmpdir(), "millrace-writer-"));
writeFileSync(join(folder, "segment"), content);
const fd = openSync(join(folder, "segment"), "r");
const systemSend = (await loadSocketCalls(testHost().logger))?.send;

afterAll(() => {
  closeSync(fd);
  rmSync(folder, { recursive: true });
});

function sliceOf(position, length, isCached = true) {
  const copy = (target, skip) => void content.copy(target, 0, position + skip);
  return {
    fd,
    position,
    length,
    isCached: () => isCached,
    readInto: (target, skip = 0) =>
      isCached ? copy(target, skip) : new Promise(setImmediate).then(() => copy(target, skip)),
    release: vi.fn(),
  };
}

async function open(isDirect = true) {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = connect(server.address().port, "127.0.0.1");
  const [socket] = await once(server, "connection");
  onTestFinished(() => void [client.destroy(), socket.destroy(), server.close()]);
  const memory = new MemoryPool(64 * MIB);
  const direct =
    isDirect && systemSend ? { bytes: vi.fn(systemSend.bytes), file: vi.fn(systemSend.file) } : undefined;
  const onError = vi.fn();
  const writer = new ReplyWriter(socket, memory, direct, { onSent() {}, onError });
  const send = (parts) => void [writer.add(parts), writer.flush()];
  const received = async () => {
    const reading = client.toArray();
    await until(() => writer.pendingBytes === 0);
    socket.end();
    return Buffer.concat(await reading);
  };
  return { socket, client, memory, direct, sendFile: direct?.file, onError, writer, send, received };
}

const bytesOf = (part) =>
  Buffer.isBuffer(part) ? part : content.subarray(part.position, part.position + part.length);

test.each([true, false])(
  "buffers and slices of every size, cached or cold, arrive in order and are released (direct: %s)",
  async (isDirect) => {
    const { memory, sendFile, send, received } = await open(isDirect);
    const slices = [
      sliceOf(7, 12 * MIB),
      sliceOf(1, 10),
      sliceOf(2, 10, false),
      sliceOf(3, MIB, false),
      sliceOf(5, 70_000),
    ];
    const parts = [...slices.flatMap((slice, i) => [Buffer.from(`header ${i}`), slice]), randomBytes(MIB)];
    send(parts);
    expect((await received()).equals(Buffer.concat(parts.map(bytesOf)))).toBe(true);
    for (const slice of slices) expect(slice.release).toHaveBeenCalledOnce();
    expect(memory.usedBytes).toBe(0);
    const sentFromFile = sendFile?.mock.results.reduce((sum, { value }) => sum + value, 0) ?? 0;
    expect(sentFromFile > 6 * MIB).toBe(isDirect && process.platform === "linux");
  },
);

test.each([true, false])("empty parts are passed over, and released (direct: %s)", async (isDirect) => {
  const { memory, send, received } = await open(isDirect);
  const slices = [sliceOf(0, 0), sliceOf(0, 0, false)];
  send([Buffer.alloc(0), Buffer.from("one"), slices[0], Buffer.from("two"), slices[1]]);
  expect(String(await received())).toBe("onetwo");
  for (const slice of slices) expect(slice.release).toHaveBeenCalledOnce();
  expect(memory.usedBytes).toBe(0);
});

test("a cold slice is never given to sendfile", async () => {
  const { sendFile, send, received } = await open();
  send([sliceOf(0, MIB, false)]);
  expect(await received()).toHaveLength(MIB);
  expect(sendFile?.mock.calls ?? []).toEqual([]);
});

test.each([true, false])("many small replies share one write (direct: %s)", async (isDirect) => {
  const { socket, direct, send, received } = await open(isDirect);
  const write = vi.spyOn(socket, "write");
  send(Array.from({ length: 100 }, (_, i) => (i % 2 ? sliceOf(i, 50) : Buffer.alloc(50))));
  expect(await received()).toHaveLength(5000);
  expect(write.mock.calls.length + (direct?.bytes.mock.calls.length ?? 0)).toBe(1);
});

test("replies that fill the socket part of the way through one still arrive whole and in order", async () => {
  const { memory, writer, send, received } = await open();
  const parts = [];
  for (let at = 0; parts.length < 3 || writer.pendingBytes < 3 * 70_001; at += 7) {
    parts.push(content.subarray(at, at + 70_001));
    send(parts.slice(-1));
  }
  expect((await received()).equals(Buffer.concat(parts))).toBe(true);
  expect(memory.usedBytes).toBe(0);
});

test("a write to a client that has gone is reported", async () => {
  const { socket, client, memory, onError, send } = await open();
  socket.on("error", () => {}).pause();
  client.resetAndDestroy();
  await once(client, "close");
  send([Buffer.from("late"), sliceOf(0, MIB)]);
  await until(() => onError.mock.calls.length === 1);
  expect(memory.usedBytes).toBe(0);
});

test("a slice that is being read is released only after the read, when the writer closes", async () => {
  const { memory, writer, send } = await open();
  const slices = [sliceOf(0, MIB, false), sliceOf(0, 10)];
  send(slices);
  writer.close();
  expect(slices[0].release).not.toHaveBeenCalled();
  await until(() => slices.every(({ release }) => release.mock.calls.length === 1));
  expect(memory.usedBytes).toBe(0);
});

test("a read that fails is reported, and nothing more is sent", async () => {
  const { memory, onError, send, received } = await open();
  const fault = new Error("the disk failed");
  send([{ ...sliceOf(0, 10, false), readInto: () => Promise.reject(fault) }, Buffer.from("later")]);
  expect(await received()).toHaveLength(0);
  expect([onError.mock.calls, memory.usedBytes]).toEqual([[[fault]], 0]);
});
