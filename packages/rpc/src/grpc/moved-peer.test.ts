import { promises as dns } from "node:dns";
import { once } from "node:events";
import { createServer } from "node:net";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { expect, it, onTestFinished, vi } from "vitest";
import { BrokerService, openTransport, serveUnary } from "../index.ts";

const transport = await openTransport(testHost({ clock: systemClock }), parseSettings());

async function listen(address, port, brokerEpoch) {
  const route = serveUnary(BrokerService.describeLogEnds, () => ({ brokerEpoch, ends: [] }));
  const server = await transport.listen(address, port, [route]);
  onTestFinished(() => server.close());
  return server;
}

/** A channel to a name, whose address the test decides. */
function dial(port, addressNow) {
  const lookup = vi
    .spyOn(dns, "lookup")
    .mockImplementation(async () => [{ address: addressNow(), family: 4 }]);
  const channel = transport.connect(`broker.test:${port}`);
  onTestFinished(() => {
    channel.close();
    lookup.mockRestore();
  });
  return async () =>
    (await channel.call(BrokerService.describeLogEnds, { replicas: [] }, 30_000)).brokerEpoch;
}

it("a name is looked up again for each connection, even when another server has taken the old address", async () => {
  let address = "127.0.0.1";
  const first = await listen(address, 0, 1);
  const ask = dial(first.port, () => address);
  expect(await ask()).toBe(1);

  await first.close();
  await listen("127.0.0.1", first.port, 99);
  await listen("127.0.0.2", first.port, 2);
  address = "127.0.0.2";
  expect(await until(() => ask().catch(() => undefined))).toBe(2);
});

it("a connection that gets no answer times out, and the next goes to the new address", async () => {
  const silent = createServer((socket) => onTestFinished(() => void socket.destroy())).listen(0, "127.0.0.1");
  onTestFinished(() => void silent.close());
  await once(silent, "listening");
  const { port } = silent.address();
  let address = "127.0.0.1";
  const ask = dial(port, () => address);
  const stuck = ask();
  await once(silent, "connection");

  await listen("127.0.0.2", port, 2);
  address = "127.0.0.2";
  await expect(stuck).rejects.toMatchObject({ failure: "unavailable" });
  expect(await ask()).toBe(2);
});
