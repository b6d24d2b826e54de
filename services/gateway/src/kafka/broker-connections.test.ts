import { SUPPORTED_FEATURES } from "@millrace/metadata";
import { encodeResponse, Produce } from "@millrace/protocol";
import { openTransport, serveEnvelope, serveEnvelopeStream } from "@millrace/rpc";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, onTestFinished, test } from "vitest";
import { BrokerConnections } from "./broker-connections.ts";

const KIB = 1024;
const host = testHost({ clock: systemClock });
const transport = openTransport(host, parseSettings());

/** `produce` gives the way by which its request reached the broker. */
async function setUp() {
  const answer =
    (way) =>
    ({ apiVersion }) => ({
      body: encodeResponse(Produce, apiVersion, { responses: [{ name: way, partitionResponses: [] }] }),
      position: null,
    });
  const routes = [serveEnvelope(host, answer("call")), serveEnvelopeStream(host, answer("stream"))];
  const server = await transport.listen("127.0.0.1", 0, routes);
  const members = new Map([[1, { rpcAddress: `127.0.0.1:${server.port}` }]]);
  const link = {
    image: { members: () => members, features: { finalized: SUPPORTED_FEATURES } },
    onDelta: () => () => {},
  };
  const brokers = new BrokerConnections({ host, link, transport, gatewayId: 1 });
  onTestFinished(() => {
    brokers.close();
    return server.close();
  });
  const origin = { principal: "", clientAddress: "", clientId: "" };
  return async (bytes) => {
    const topicData = [{ name: "t", partitionData: [{ index: 0, records: Buffer.alloc(bytes) }] }];
    const options = { origin, timeoutMs: 30_000, signal: new AbortController().signal };
    const { responses } = await brokers.send(1, Produce, { acks: 1, timeoutMs: 1, topicData }, options);
    return responses[0].name;
  };
}

test("a produce goes on a stream unless it is very large", async () => {
  const produce = await setUp();
  const ways = await Promise.all([KIB, 1000 * KIB, 4000 * KIB].map(produce));
  expect(ways).toEqual(["stream", "stream", "call"]);
});

test("large produces that find eight unsent get calls of their own, and small ones keep their stream", async () => {
  const produce = await setUp();
  await Promise.all([produce(100 * KIB), produce(4000 * KIB)]);
  const ways = await Promise.all([...Array(10).fill(100 * KIB), KIB].map(produce));
  expect(ways).toEqual([...Array(8).fill("stream"), "call", "call", "stream"]);
});
