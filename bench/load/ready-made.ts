import { once } from "node:events";
import { connect } from "node:net";
import {
  decodeResponseFrame,
  encodeRequestFrame,
  errorName,
  Fetch,
  Metadata,
  Produce,
} from "@millrace/protocol";
import { Batch, batchPositions } from "@millrace/records";
import { batchOf, fetchRequest, only, produceRequest, WireClient } from "@millrace/tests";
import type { System } from "../systems/system.ts";
import { secondsOf } from "./timing.ts";
import type { Topic } from "./topic.ts";

// Loads that do no work for each record, so that the servers set the pace and not the client.

/** The batch size that Kafka's producer is given in the other rows. */
const BATCH_BYTES = 262_144;
const RECORD_OVERHEAD_BYTES = 12;
const CONNECTIONS_PER_PARTITION = 2;
const PRODUCE_VERSION = 11;
const FETCH_VERSION = 12;
/** The Java consumer's max.partition.fetch.bytes. */
const FETCH_BYTES = 2 ** 20;

interface Leader {
  readonly partition: number;
  readonly host: string;
  readonly port: number;
}

async function leadersOf(system: System, topic: Topic): Promise<Leader[]> {
  const client = await WireClient.connect(system.bootstrap.split(",")[0] ?? "");
  const { brokers, topics } = await client.call(Metadata, 9, { topics: [{ name: topic.name }] });
  await client.close();
  return only(topics).partitions.map(({ partitionIndex, leaderId }) => {
    const { host, port } = only(brokers.filter(({ nodeId }) => nodeId === leaderId));
    return { partition: partitionIndex, host, port };
  });
}

/** Sends one encoded request again and again on each connection, with acks=all. Gives the records and their rate. */
export async function produceReadyMade(
  system: System,
  topic: Topic,
  atLeastRecords: number,
): Promise<{ records: number; perSecond: number }> {
  const recordBytes = (topic.payloads[0]?.length ?? 0) + RECORD_OVERHEAD_BYTES;
  const values = topic.payloads.slice(0, Math.floor(BATCH_BYTES / recordBytes));
  const leaders = (await leadersOf(system, topic)).flatMap((leader) =>
    Array.from({ length: CONNECTIONS_PER_PARTITION }, () => leader),
  );
  const senders = await Promise.all(
    leaders.map(async ({ host, port, partition }) => {
      const client = await WireClient.connect(`${host}:${port}`);
      const request = produceRequest(topic.name, batchOf(values), { partition });
      return { client, frame: client.frame(Produce, PRODUCE_VERSION, request) };
    }),
  );
  let records = 0;
  const send = async ({ client, frame }: (typeof senders)[number]): Promise<void> => {
    while (records < atLeastRecords) {
      records += values.length;
      client.socket.write(frame);
      const { response } = decodeResponseFrame(Produce, PRODUCE_VERSION, await client.nextFrame());
      const { errorCode } = only(only(response.responses).partitionResponses);
      if (errorCode !== 0) throw new Error(`${system.name} answered a produce with ${errorName(errorCode)}.`);
    }
  };
  try {
    const seconds = await secondsOf(() => Promise.all(senders.map(send)));
    topic.written += records;
    return { records, perSecond: records / seconds };
  } finally {
    await Promise.all(senders.map(({ client }) => client.close()));
  }
}

/** Fetches each partition on a connection of its own, and reads only the batches' headers. Gives records a second. */
export async function consumeUndecoded(system: System, topic: Topic): Promise<number> {
  const leaders = await leadersOf(system, topic);
  let records = 0;
  const seconds = await secondsOf(async () => {
    for (const count of await Promise.all(leaders.map((leader) => fetchToEnd(topic.name, leader))))
      records += count;
  });
  if (records !== topic.written)
    throw new Error(`${system.name} gave ${records} of ${topic.written} records.`);
  return records / seconds;
}

/** Replies are read into one buffer, so that the client copies nothing. */
async function fetchToEnd(topic: string, { host, port, partition }: Leader): Promise<number> {
  const buffer = Buffer.allocUnsafe(2 * FETCH_BYTES);
  let filled = 0;
  const socket = connect({
    host,
    port,
    noDelay: true,
    onread: {
      buffer: () => buffer.subarray(filled),
      callback(bytes) {
        filled += bytes;
        if (filled >= 4 && filled === 4 + buffer.readInt32BE(0)) {
          const frame = buffer.subarray(4, filled);
          filled = 0;
          socket.emit("frame", frame);
        }
        return true;
      },
    },
  });
  socket.on("end", () => socket.destroy(new Error(`${host}:${port} closed the connection.`)));
  const header = { apiVersion: FETCH_VERSION, correlationId: 1, clientId: "bench" };
  try {
    for (let offset = 0, records = 0; ; ) {
      const request = fetchRequest(topic, offset, { partition, partitionMaxBytes: FETCH_BYTES });
      socket.write(encodeRequestFrame(Fetch, header, request));
      const [frame] = await once(socket, "frame");
      const data = only(only(decodeResponseFrame(Fetch, FETCH_VERSION, frame).response.responses).partitions);
      if (data.errorCode !== 0)
        throw new Error(`${host}:${port} answered with ${errorName(data.errorCode)}.`);
      const batches = data.records ?? Buffer.alloc(0);
      for (const at of batchPositions(batches)) {
        records += Batch.recordCount(batches, at);
        offset = Batch.nextOffset(batches, at);
      }
      if (offset >= data.highWatermark) return records;
    }
  } finally {
    socket.destroy();
  }
}
