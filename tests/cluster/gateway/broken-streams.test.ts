import { once } from "node:events";
import { constants, createServer, type ServerHttp2Stream } from "node:http2";
import { Client } from "@millrace/client";
import { expect, onTestFinished, test } from "vitest";
import { RPCS } from "./clients.ts";

const { NGHTTP2_INTERNAL_ERROR, NGHTTP2_ENHANCE_YOUR_CALM } = constants;
const EVICTED = { "grpc-status": 8, "millrace-field": "gateway.max.buffered.bytes" };

function frameWith(offset: number): Buffer {
  const response = { records: [{ offset }], progress: [{ nextOffset: offset + 1, endOffset: 2 }] };
  const message = RPCS.Read.responseSerialize(response);
  return Buffer.concat([Buffer.from([0, 0, 0, 0, message.length]), message]);
}

test.each<[string, (stream: ServerHttp2Stream) => void]>([
  ["a GOAWAY with an error", (stream) => stream.session.goaway(NGHTTP2_INTERNAL_ERROR)],
  ["a reset", (stream) => stream.destroy(new Error("reset"))],
  ["a GOAWAY that asks for calm", (stream) => stream.session.goaway(NGHTTP2_ENHANCE_YOUR_CALM)],
  ["an eviction", (stream) => stream.end().once("wantTrailers", () => stream.sendTrailers(EVICTED))],
])("the client resumes a read after %s", async (_name, cut) => {
  const reads: ServerHttp2Stream[] = [];
  const server = createServer().on("stream", (stream, headers) => {
    stream.on("error", () => {});
    if (headers[":path"] !== RPCS.Read.path)
      return stream.respond({ "grpc-status": 12 }, { endStream: true });
    stream.respond({ "content-type": "application/grpc" }, { waitForTrailers: true });
    stream.write(frameWith(reads.push(stream) - 1));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const client = new Client({ gateway: `127.0.0.1:${server.address().port}` });
  onTestFinished(async () => {
    await client.close();
    server.close();
  });
  const offsets: number[] = [];
  for await (const { offset } of client.read({ topic: "t", maxRecords: 2 })) {
    if (offsets.push(offset) === 1) cut(reads[0]);
  }
  expect(offsets).toEqual([0, 1]);
});
