import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, test } from "vitest";
import { reservePorts } from "./reserve-ports.ts";

async function listen(port) {
  const server = createServer().listen(port, "127.0.0.1");
  await once(server, "listening");
  return server;
}

async function takeAndGiveBack(count) {
  const servers = await Promise.all(Array.from({ length: count }, () => listen(0)));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

// Unreserved, about ten of the first ports would come round again.
test.runIf(process.platform === "linux")("held ports are not handed out again", async () => {
  const held = await takeAndGiveBack(40);
  await reservePorts(held);
  for (let round = 0; round < 10; round++)
    expect((await takeAndGiveBack(200)).filter((port) => held.includes(port))).toEqual([]);
});

test("a reserved port refuses connections, and can be listened on by name", async () => {
  const [port] = await takeAndGiveBack(1);
  await reservePorts([port]);
  await expect(once(connect(port, "127.0.0.1"), "connect")).rejects.toMatchObject({ code: "ECONNREFUSED" });
  const server = await listen(port);
  await reservePorts([port]);
  expect(server.listening).toBe(true);
  server.close();
});
